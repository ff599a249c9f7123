"""Which of many files belong to one recording."""

from collections.abc import Iterable, Mapping
from pathlib import PurePath

from processing.formats.physionet import named_files

_BESIDE_A_HEADER = (".dat", ".mat", ".wav", ".xyz")
_ANNOTATIONS = (".atr", ".qrs", ".ann", ".ari")


def is_header(name: str | PurePath) -> bool:
    return PurePath(name).suffix.lower() == ".hea"


def group_files(
    names: Iterable[str], headers: Mapping[str, bytes] | None = None
) -> list[tuple[str, ...]]:
    """Group file names into recordings, in the order given. A WFDB header leads its group.

    `headers` holds the content of the .hea files by name. Without it, a header takes the data
    files that share its stem, which is not enough for a record of several segments.
    """
    order = {name: index for index, name in enumerate(dict.fromkeys(names))}
    by_path = {PurePath(name): name for name in order}

    def wanted(name: str) -> list[str]:
        path = PurePath(name)
        files = [path.stem + suffix for suffix in _BESIDE_A_HEADER]
        if headers and name in headers:
            files = named_files(headers[name])
        files += [path.stem + suffix for suffix in _ANNOTATIONS]
        return [by_path[path.parent / file] for file in files if path.parent / file in by_path]

    direct = {name: wanted(name) for name in order if is_header(name)}
    groups = {
        name: tuple(dict.fromkeys([name, *files, *(f for s in files for f in direct.get(s, ()))]))
        for name, files in direct.items()
    }
    # Headers that name each other all lead a group, so that none is dropped unread.
    segments = {f for files in direct.values() for f in files if f in direct}
    segments -= {name for name in segments if any(map(is_header, direct[name]))}
    groups = {name: group for name, group in groups.items() if name not in segments}
    taken = {name for group in groups.values() for name in group}
    alone = [(name,) for name in order if name not in taken]
    return sorted([*groups.values(), *alone], key=lambda group: min(order[n] for n in group))
