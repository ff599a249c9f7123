"""Pulsegrade's apps have everyday names, which a user's own common.py or validation.py can hide."""

# Importing pathlib would add noticeably to the time that `import pulsegrade` takes.
# ruff: noqa: PTH118, PTH119, PTH120

import os
import sys
from importlib.util import find_spec

_APPS = ("common", "audit", "devices", "studies", "processing", "validation")
_ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def check_import_path() -> None:
    if _is_command():
        # A command uses nothing from the working folder, which `python -m` searches first.
        working = os.path.realpath(os.curdir)
        others = [entry for entry in sys.path if os.path.realpath(entry) != working]
        sys.path[:] = [_ROOT, *others] if working == _ROOT else others
    for app in _APPS:
        spec = find_spec(app)
        origin = os.path.realpath(spec.origin) if spec and spec.origin else None
        if origin and origin != os.path.realpath(os.path.join(_ROOT, app, "__init__.py")):
            raise ImportError(
                f"{origin} has the same name as Pulsegrade's own package '{app}', and Python "
                "finds it first. Rename it, or start Python in another folder."
            )


def _is_command() -> bool:
    # While `python -m NAME` looks for its module, the first argument is "-m".
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[-len(sys.argv)] in ("pulsegrade", "-mpulsegrade")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("pulsegrade", "pulsegrade.exe")
