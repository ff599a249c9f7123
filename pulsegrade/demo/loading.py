"""Loading the demo studies that a data folder does not contain yet.

Every module of this package that defines `TITLE` and `load(staff)` is a demo study, and is found
automatically. It may define `ORDER`, its place in the list, and `finish(staff, study)`, which is
called at every start once the workers have done all waiting jobs.
"""

import pkgutil
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType

from django.db import transaction

from pulsegrade import demo
from pulsegrade.demo.accounts import Staff
from studies.models import Study

_LAST = 100


def demo_modules() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(demo.__path__))
    modules = (import_module(f"{demo.__name__}.{name}") for name in names)
    studies = (each for each in modules if hasattr(each, "TITLE") and hasattr(each, "load"))
    return sorted(studies, key=lambda module: getattr(module, "ORDER", _LAST))


def load_studies(staff: Staff, announce: Callable[[str], None]) -> list[Study]:
    """Each is loaded whole or not at all, so an interrupted demo can simply be started again."""
    studies = Study.objects.filter(members__user=staff["coordinator"]).order_by("pk")
    for module in demo_modules():
        if not studies.filter(title=module.TITLE).exists():
            announce(f"Loading: {module.TITLE}")
            with transaction.atomic():
                module.load(staff)
    return [studies.filter(title=module.TITLE)[0] for module in demo_modules()]


def finish_studies(staff: Staff, studies: Sequence[Study]) -> None:
    for module, study in zip(demo_modules(), studies, strict=True):
        if hasattr(module, "finish"):
            module.finish(staff, study)
