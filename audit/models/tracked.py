"""The base of every row whose changes belong in the trail."""

from typing import Any, ClassVar, NoReturn, Self, TypeVar

from django.db import models

Row = TypeVar("Row", bound=models.Model)


class UntrackedChangeError(RuntimeError):
    """Code tried to change a tracked row without writing the trail."""


def _refuse(row_or_rows: object, *args: Any, **kwargs: Any) -> NoReturn:
    raise UntrackedChangeError("tracked rows change through audit.trail.save and are never deleted")


class TrackedQuerySet(models.QuerySet[Row]):
    update = delete = bulk_create = bulk_update = _refuse


class Tracked(models.Model):
    untracked_fields: ClassVar[tuple[str, ...]] = ()
    """Left out of the trail: secrets, and bookkeeping that is no part of the record."""
    hashed_fields: ClassVar[tuple[str, ...]] = ()
    """Too large for the trail, which keeps their SHA-256."""

    objects: ClassVar[models.Manager[Self]] = TrackedQuerySet.as_manager()

    class Meta:
        abstract = True

    save = delete = _refuse
