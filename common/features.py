"""Finding the modules that an app's feature folders have in common."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).resolve().parents[1]


def feature_modules(app: str, name: str) -> list[ModuleType]:
    """The module `name` of each of the app's features that has one."""
    paths = sorted((_ROOT / app).glob(f"*/{name}.py"))
    return [import_module(f"{app}.{path.parent.name}.{name}") for path in paths]


def register_extensions(app: str) -> None:
    """Let each feature add its menu entries, panels and jobs, in its `extensions.register`."""
    for module in feature_modules(app, "extensions"):
        module.register()
