"""`pulsegrade analyze`: run one method on a recording."""

import argparse
import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from common.errors import InputError
from processing.dsp.method import ExcludedStretch, Method, Parameter
from processing.dsp.registry import METHODS
from processing.formats.options import add_read_arguments, read_options_from
from pulsegrade.api.analysis import analyze
from pulsegrade.commands._text import print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.format_help = partial(_help_with_methods, parser)  # type: ignore[method-assign]
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="a recording, or its several files")
    add("--method", required=True, metavar="NAME", help="one of those listed below")
    add(
        "--rate",
        dest="rate_hz",
        type=float,
        metavar="HZ",
        help="the sampling rate, if the file states none",
    )
    add("--path-mm", metavar="N", help="pwv: the path length, used as it is given")
    add("--profile", metavar="NAME", help="take sensors, delays and roles from a device profile")
    naming = "NAME is a channel's name, FILE:NAME, or its index from 0; may be repeated"
    add(
        "--channel",
        dest="roles",
        action="append",
        nargs="+",
        default=[],
        metavar="ROLE=NAME",
        help=naming,
    )
    for option, setting, form, text in (
        ("--set", "parameters", "NAME=VALUE", "a parameter of the method, as listed below"),
        ("--delay", "delays_ms", "NAME=MS", "a channel's measured front-end delay"),
        ("--exclude", "excluded", "START-END", "seconds to leave out"),
    ):
        text = f"{text}; may be repeated"
        add(option, dest=setting, action="append", default=[], metavar=form, help=text)
    add("--json", action="store_true", help="print one JSON object")
    add_read_arguments(parser)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Loading Numba and SciPy makes many lasting objects, which the collector searches in vain.

    Freezing them also spares the search at exit. Arrays are freed without the collector.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@_without_garbage_collection()
def run(args: argparse.Namespace) -> int:
    files, roles = _files_and_roles(args)
    result = analyze(
        files,
        args.method,
        rate_hz=args.rate_hz,
        roles=roles,
        profile=args.profile,
        delays_ms=dict(_assignments(args.delays_ms, "--delay", "NAME=MS")),
        excluded=[_stretch(text) for text in args.excluded],
        parameters=_parameters(args),
        **read_options_from(args).to_json(),
    )
    print_result(result, as_json=args.json)
    return 0


def _files_and_roles(args: argparse.Namespace) -> tuple[list[Path], dict[str, list[str]]]:
    """One `--channel` takes several roles, so it also swallows any files that follow it."""
    files, texts = list(args.files), []
    for first, *rest in args.roles:
        texts += [first, *(word for word in rest if "=" in word)]
        files += [Path(word) for word in rest if "=" not in word]
    if not files:
        raise InputError("no recording is named; give its FILE first, before the options")
    roles: dict[str, list[str]] = {}
    for role, name in _assignments(texts, "--channel", "ROLE=NAME"):
        roles.setdefault(role, []).append(name)
    return files, roles


def _assignments(texts: Sequence[str], option: str, form: str) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts]
    for text, (name, _, value) in zip(texts, parts, strict=True):
        if not (name.strip() and value.strip()):
            raise InputError(f"{option} is {text!r}; write it as {form}")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _parameters(args: argparse.Namespace) -> dict[str, str]:
    given = _assignments(args.parameters, "--set", "NAME=VALUE")
    if args.path_mm is not None:
        given.append(("path_mm", args.path_mm))
    for name, count in Counter(name for name, _ in given).items():
        if count > 1:
            raise InputError(f"{name} is given {count} times; give it once")
    return dict(given)


def _stretch(text: str) -> ExcludedStretch:
    source, _, span = text.rpartition(":")
    try:
        start_s, end_s = map(float, span.split("-"))
    except ValueError:
        raise InputError(f"--exclude is {text!r}; write it in seconds, such as 10-12.5") from None
    return ExcludedStretch(start_s, end_s, source)


def _help_with_methods(parser: argparse.ArgumentParser) -> str:
    """Listing the methods imports them all, which an ordinary run need not wait for."""
    parser.epilog = "\n\n".join([*map(_describe, METHODS.values()), *METHODS.problems()])
    return argparse.ArgumentParser.format_help(parser)


def _describe(method: Method) -> str:
    roles = " ".join(role.name if role.required else f"[{role.name}]" for role in method.roles)
    lines = [f"{method.name}: {method.title}", f"  roles: {roles}"]
    return "\n".join(lines + [f"  {_usage(parameter)}" for parameter in method.parameters])


def _usage(parameter: Parameter) -> str:
    default = parameter.default
    allowed = "|".join(parameter.choices) or "N"
    if isinstance(default, bool):
        allowed, default = "yes|no", "yes" if default else "no"
    usual = "" if default is None else f"; default {default}"
    return f"{parameter.name}={allowed}  {parameter.label}{usual}"
