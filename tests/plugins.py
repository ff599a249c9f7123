"""Installing a plug-in package for one test, the way that pip would leave it on disk."""

import sys
import tomllib
from pathlib import Path

import pytest

from common import plugins

EXAMPLES = Path(__file__).parents[1] / "examples"


def write_package(folder, name, version, entry_points, modules):
    information = folder / f"{name.replace('-', '_')}-{version}.dist-info"
    information.mkdir(parents=True)
    (information / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
    (information / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
            for group, entries in entry_points.items()
        )
    )
    for module, source in modules.items():
        (folder / f"{module}.py").write_text(source, "utf-8")


def example_package():
    folder = EXAMPLES / "pulsegrade-spectral-rate"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    modules = {path.stem: path.read_text("utf-8") for path in folder.glob("*.py")}
    return project["name"], project["version"], project["entry-points"], modules


@pytest.fixture
def install_plugin(tmp_path, monkeypatch):
    """`install_plugin(registry, name, version, entry_points, modules)`"""
    folder, imported = tmp_path / "site-packages", []

    def install(registry, *package):
        write_package(folder, *package)
        imported.extend(package[-1])
        monkeypatch.syspath_prepend(folder)
        plugins._installed_entry_points.cache_clear()
        own = {
            name: item for name, item in registry._items.items() if name not in registry._packages
        }
        for name, value in (
            ("items", own),
            ("packages", {}),
            ("problems", []),
            ("is_loaded", False),
        ):
            monkeypatch.setattr(registry, f"_{name}", value)

    yield install
    plugins._installed_entry_points.cache_clear()
    for module in imported:
        sys.modules.pop(module, None)
