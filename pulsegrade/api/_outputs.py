"""Writing results to files, without overwriting the table that they came from."""

from collections.abc import Mapping
from pathlib import Path

from common.errors import InputError


def output_file(path: str | Path, source: Path | None) -> Path:
    target = Path(path)
    if source and source.exists() and target.exists() and target.samefile(source):
        raise InputError(f"{path} is the table itself; name another file")
    return target


def write_files(
    folder: str | Path, contents: Mapping[str, bytes], source: Path | None = None
) -> list[Path]:
    """`contents` is keyed by file name. The folder is created if necessary."""
    if Path(folder).is_file():
        raise InputError(f"{folder} is a file; name a folder for the figures")
    paths = [output_file(Path(folder, name), source) for name in contents]
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, contents.values(), strict=True):
        path.write_bytes(content)
    return paths
