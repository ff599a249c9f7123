"""What a user can say about how a recording's files are to be read."""

import argparse
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from common.errors import FieldsError, InputError

NO_TIME_COLUMN = "none"
START_TOGETHER, SAME_CLOCK = "start-together", "same-clock"
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": ""}
DECIMAL_MARKS = {"point": ".", "comma": ","}
TIME_UNITS = ("s", "ms", "us", "ns", "min")
MAX_FIRST_ROW = 2000
MAX_NAME_LENGTH = 80

_CHOICES = {
    "alignment": (START_TOGETHER, SAME_CLOCK),
    "time_unit": TIME_UNITS,
    "separator": tuple(SEPARATORS),
    "decimal_mark": tuple(DECIMAL_MARKS),
}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left empty is worked out from the file."""

    override_rate: bool = False
    """Use the given sampling rate even where the file has one of its own."""
    alignment: str = ""
    """`start-together`: the files' first samples are simultaneous.
    `same-clock`: their time columns count from one zero."""
    time_column: str = ""
    """A column's name, its number from 1, or `none`."""
    time_unit: str = ""
    separator: str = ""
    decimal_mark: str = ""
    first_row: int | None = None
    """The line of a text file, counted from 1, that contains the first sample."""
    format: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    """New channel names, by the label that the channel has in the file."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit that a channel's values are in, by the label that the channel has in the file."""

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in ("", *allowed):
                raise FieldsError({name: f"Choose one of: {', '.join(allowed)}."})
        if not isinstance(self.override_rate, bool):
            raise FieldsError({"override_rate": "Give true or false."})
        row = self.first_row
        if row is not None and not (type(row) is int and 1 <= row <= MAX_FIRST_ROW):
            raise FieldsError({"first_row": f"Give a row from 1 to {MAX_FIRST_ROW}."})
        for name in ("time_column", "format"):
            _check_text(name, getattr(self, name))
        for name in ("names", "units"):
            if not isinstance(chosen := getattr(self, name), Mapping):
                raise FieldsError({name: "Give a text for each channel's label."})
            for text in chosen.values():
                _check_text(name, text)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        known = [each.name for each in fields(cls)]
        if unknown := [name for name in stored if name not in known]:
            raise InputError(f"there is no option {unknown[0]!r}; allowed: {', '.join(known)}")
        return cls(**stored)


def _check_text(name: str, text: object) -> None:
    if not (isinstance(text, str) and text.isprintable() and len(text) <= MAX_NAME_LENGTH):
        raise FieldsError({name: f"Give plain text of up to {MAX_NAME_LENGTH} characters."})


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the files are read")
    add = group.add_argument
    add("--override-rate", action="store_true", help="use --rate even if the file has a rate")
    clocks = group.add_mutually_exclusive_group()
    for name, text in (
        (START_TOGETHER, "the files' first samples were taken at the same instant"),
        (SAME_CLOCK, "the files' time columns count from the same zero"),
    ):
        clocks.add_argument(
            f"--{name}", dest="alignment", action="store_const", const=name, help=text
        )
    add("--time-column", metavar="NAME", help="its name, its number from 1, or 'none'")
    add("--time-unit", choices=TIME_UNITS, help="the unit of the time column")
    add("--separator", choices=SEPARATORS, help="what separates the columns")
    add("--decimal-mark", choices=DECIMAL_MARKS)
    add("--first-row", type=int, metavar="N", help="the line that contains the first sample")
    add("--format", metavar="NAME", help="the file format, if it is not recognised")
    for option, form, text in (
        ("--rename", "NAME=NEW", "give a channel another name"),
        ("--unit", "NAME=UNIT", "the unit that a channel's values are in"),
    ):
        add(option, action="append", default=[], metavar=form, help=f"{text}; may be repeated")


def read_options_from(args: argparse.Namespace) -> ReadOptions:
    plain = [each.name for each in fields(ReadOptions) if each.name not in ("names", "units")]
    given = {name: value for name in plain if (value := getattr(args, name)) is not None}
    names, units = _pairs(args.rename, "--rename"), _pairs(args.unit, "--unit")
    return ReadOptions(**given, names=names, units=units)


def _pairs(texts: list[str], option: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        if not (name.strip() and value.strip()):
            raise InputError(f"{option} is {text!r}; write the channel's name, '=' and the value")
        pairs[name.strip()] = value.strip()
    return pairs
