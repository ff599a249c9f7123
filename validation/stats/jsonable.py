"""JSON in and out for frozen dataclasses."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, Self, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from common.errors import InputError


class Jsonable:
    """A dataclass that survives `from_json(to_json())` unchanged."""

    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    def to_json(self) -> dict[str, Any]:
        """Plain dicts, lists, strings and numbers, ready for `json.dumps`."""
        return _plain(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Rebuild from parsed JSON. Fields that have a default may be absent."""
        try:
            return _adapter(cast(Any, cls)).validate_python(data)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(str(part) for part in (cls.__name__.lower(), *first["loc"]))
            raise InputError(f"{where}: {first['msg'].removeprefix('Value error, ')}") from None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Building one takes milliseconds."""
    return TypeAdapter(kind)


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value]
