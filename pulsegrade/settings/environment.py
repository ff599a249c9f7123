"""Reading PULSEGRADE_* variables."""

import os

from common.errors import InputError
from pulsegrade.home import data_folder

HOME = data_folder()
HOME.mkdir(mode=0o700, parents=True, exist_ok=True)


def text(name: str, default: str = "") -> str:
    return os.environ.get(f"PULSEGRADE_{name}", "").strip() or default


def switch(name: str) -> bool:
    value = text(name, "0").lower()
    if value not in {"0", "1", "false", "true"}:
        raise InputError(f"PULSEGRADE_{name} is {value!r}; allowed: 0, 1, false, true")
    return value in {"1", "true"}


def whole_number(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal():
        raise InputError(f"PULSEGRADE_{name} is {value!r}; it must be a whole number")
    return int(value)
