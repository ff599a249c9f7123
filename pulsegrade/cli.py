"""The `pulsegrade` command: picks a module of `pulsegrade.commands` and runs it."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from common.errors import InputError, OutageError
from pulsegrade import __version__

REFUSED = 2
INTERRUPTED = 130

COMMANDS = {
    "demo": "load the demo studies and serve them",
    "serve": "run the web server and its workers",
    "first-account": "create the administrator's account without a browser",
    "worker": "run a worker for a server on this or another machine",
    "grade": "grade a readings table under a standard",
    "agree": "agreement of two columns of a table",
    "plan": "the chance of passing for an assumed bias, SD and number of subjects",
    "analyze": "analyse a recording",
    "compare": "pair two recordings or tables of timed values, epoch by epoch",
    "simulate": "play a simulated device for `capture` to record",
    "capture": "record a device to a file or into a study",
    "verify": "check a dossier, or else the data folder's trail and files",
    "selfcheck": "run known-answer cases on this installation",
    "backup": "copy the database and the recordings to one file",
    "restore": "restore a backup into an empty data folder",
    "manage": "run one of Django's management commands",
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows writes a file or pipe in its code page, which lacks signs such as ≤.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["analyze"] and "numpy" not in sys.modules:
        # Starting a thread for each core takes longer than any method's matrix arithmetic.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(
        prog="pulsegrade", description="Validation studies of cardiovascular devices."
    )
    parser.add_argument("--version", action="version", version=f"pulsegrade {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported: Django and Numba each take a second to load.
        if words[:1] == [name]:
            module = import_module(f"pulsegrade.commands.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(words)
    try:
        return int(args.run(args))
    except InputError as error:
        return _refuse(
            args.command, f"{error}{_flag_hint(subparsers.choices[args.command], error)}"
        )
    except OutageError as error:
        return _refuse(args.command, str(error))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _refuse(args.command, f"{where}{error.strerror or error}")
    except KeyboardInterrupt:
        return INTERRUPTED


def _flag_hint(parser: argparse.ArgumentParser, error: InputError) -> str:
    """The flag whose `dest` is the setting that would settle the error."""
    for action in parser._actions:
        if action.dest == error.setting and action.option_strings:
            value = action.metavar or " or ".join(map(str, action.choices or ()))
            return f" ({action.option_strings[0]} {value}".rstrip() + ")"
    return ""


def _refuse(command: str, message: str) -> int:
    print(f"pulsegrade {command}: {message}", file=sys.stderr)
    return REFUSED
