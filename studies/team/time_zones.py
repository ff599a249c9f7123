"""The time zones that a site can choose from."""

from functools import cache
from zoneinfo import available_timezones

from common.errors import FieldsError

_NOT_PLACES = {"Factory", "localtime"}


@cache
def zone_names() -> list[str]:
    return sorted((available_timezones() | {"UTC"}) - _NOT_PLACES)


def require_zone(name: str) -> str:
    if name not in zone_names():
        problem = f"{name!r} is not a time zone. Use an IANA name, such as Europe/Berlin."
        raise FieldsError({"time_zone": problem})
    return name
