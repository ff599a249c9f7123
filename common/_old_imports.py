"""An import hook that makes the old names in `_moved_names` work."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from common._moved_names import MOVED_NAMES

# Filed under each module's present name, since its old path gives the very same module.
_OLD_ATTRIBUTES: dict[str, dict[str, str]] = {}
for _old, _new in MOVED_NAMES.items():
    _module, _, _name = _old.partition(":")
    if _name:
        _OLD_ATTRIBUTES.setdefault(MOVED_NAMES.get(_module) or _module, {})[_name] = _new


def install() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED_NAMES:
            return ModuleSpec(name, _AliasLoader(name, ""), is_package=True)
        if name in _OLD_ATTRIBUTES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _LoaderWithOldNames(name, spec.origin)
            return spec
        return None


class _AliasLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED_NAMES[self.name]:
            sys.modules[self.name] = import_module(new)


class _LoaderWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = self._old_attribute

    def _old_attribute(self, name: str) -> Any:
        names = _OLD_ATTRIBUTES[self.name]
        if name in names:
            module, _, attribute = names[name].partition(":")
            return getattr(import_module(module), attribute)
        # `from package import submodule` asks here first, and must not load anything else.
        if "*" in names and name[0] != "_" and not self._is_submodule(name):
            return getattr(import_module(names["*"]), name)
        raise AttributeError(f"module {self.name!r} has no attribute {name!r}")

    def _is_submodule(self, name: str) -> bool:
        return PathFinder.find_spec(name, sys.modules[self.name].__path__) is not None
