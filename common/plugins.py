"""Tables of methods, standards, formats and measures, which installed packages can add to."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from threading import RLock
from typing import TYPE_CHECKING, Generic, TypeVar

from common.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint, EntryPoints

Item = TypeVar("Item")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Package:
    """The installed package that a plug-in comes from."""

    name: str
    version: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


class PluginError(InputError):
    """A plug-in crashed. The message names it and its package."""


class Registry(MutableMapping[str, Item], Generic[Item]):
    """Built-in items by name, followed by those of an entry-point group.

    Plug-ins load when a name is missing or the table is listed. One that fails is left out,
    and described in `problems()`. A built-in item that is slow to import can be given as
    `{name: "module:attribute"}`, and is then imported when it is first used. `check` raises
    for a plug-in's item that cannot be used.
    """

    def __init__(
        self,
        group: str,
        kind: type[Item],
        built_in: Iterable[Item] | Mapping[str, str],
        name_of: Callable[[Item], str],
        check: Callable[[Item], None] = lambda item: None,
    ) -> None:
        self.group = group
        self._kind, self._name_of, self._check = kind, name_of, check
        self._items: dict[str, Item | str] = (
            dict(built_in)
            if isinstance(built_in, Mapping)
            else {name_of(item): item for item in built_in}
        )
        self._packages: dict[str, Package] = {}
        self._problems: list[str] = []
        self._is_loaded = False
        self._lock = RLock()

    def __getitem__(self, name: str) -> Item:
        if name not in self._items:
            self._load_plugins()
        item = self._items[name]
        return resolve_name(item) if isinstance(item, str) else item

    def __contains__(self, name: object) -> bool:
        if name not in self._items:
            self._load_plugins()
        return name in self._items

    def __setitem__(self, name: str, item: Item) -> None:
        self._items[name] = item

    def __delitem__(self, name: str) -> None:
        del self._items[name]

    def __iter__(self) -> Iterator[str]:
        self._load_plugins()
        return iter(self._items)

    def __len__(self) -> int:
        self._load_plugins()
        return len(self._items)

    def package_of(self, name: str) -> Package | None:
        """None for a built-in or an unknown name."""
        return self._packages.get(name) if name in self else None

    def problems(self) -> list[str]:
        self._load_plugins()
        return list(self._problems)

    def crash(self, name: str, error: BaseException) -> PluginError:
        """The error to raise when the plug-in `name` raised `error`."""
        return PluginError(
            f"The plug-in {name} from {self.package_of(name)} crashed ({_describe(error)}). "
            "Tell its author or your administrator."
        )

    def _load_plugins(self) -> None:
        with self._lock:
            # Set first, because a plug-in may consult this table while it is being imported.
            was_loaded, self._is_loaded = self._is_loaded, True
            if not was_loaded:
                for entry in _installed_entry_points().select(group=self.group):
                    self._load(entry)

    def _load(self, entry: "EntryPoint") -> None:
        package = Package(entry.dist.name, entry.dist.version) if entry.dist else Package("?", "?")
        try:
            item = entry.load()
            if not isinstance(item, self._kind):
                raise TypeError(f"{entry.value} is not a {self._kind.__name__}")
            self._check(item)
            if (name := self._name_of(item)) in self._items:
                raise ValueError(f"the name {name} is already in use")
        except (Exception, SystemExit) as error:
            problem = f"The plug-in {entry.name} from {package} did not load ({_describe(error)})."
            self._problems.append(problem)
            logger.warning("%s", problem)
        else:
            self._items[name], self._packages[name] = item, package


@cache
def _installed_entry_points() -> "EntryPoints":
    # Imported late: it is slow to load, and a run that uses only built-in names never needs it.
    from importlib.metadata import entry_points

    return entry_points()  # type: ignore[return-value]


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
