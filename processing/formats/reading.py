"""Read each file in its format, name the file in every error, and join the results."""

import errno
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from common.errors import InputError
from common.isolation import ParserFailed
from processing.formats import archive, limits, physionet
from processing.formats.format import Format, InputFile
from processing.formats.grouping import group_files, is_header
from processing.formats.joining import Named, joined
from processing.formats.options import ReadOptions
from processing.formats.overrides import with_given_rate, with_names_and_units
from processing.formats.recording import FormatError, MissingRateError, RecordingData, required_rate
from processing.formats.registry import FORMATS, GZIP_MAGIC, ZIP_MAGIC, find_format
from processing.formats.store import check_bytes, check_channel_count, check_size, pieces

IDENTIFYING = "its header may name a person; that text is never shown, but it stays in the file"


def read_recording(
    paths: str | Path | Iterable[str | Path],
    rate_hz: float | None = None,
    options: ReadOptions | None = None,
) -> RecordingData:
    """Read one recording, or several as one whose channels each carry their `source`.

    `rate_hz` is for files that do not state a rate; without it they raise MissingRateError.
    """
    options = options or ReadOptions()
    files = [_located(Path(p)) for p in ([paths] if isinstance(paths, str | Path) else paths)]
    if not 0 < len(files) <= limits.MAX_FILES:
        raise InputError(f"a recording has 1 to {limits.MAX_FILES:,} files; found {len(files):,}")
    if rate_hz is not None and not 0 < rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(f"the rate is {rate_hz:g} Hz; allowed: above 0, up to 1,000,000")
    if options.override_rate:
        required_rate(rate_hz, "there is no rate to use in place of the file's own")
    found = _read_all(files, rate_hz, options, in_archive=False)
    return with_names_and_units(joined(found, options.alignment), options)


def _located(path: Path) -> Path:
    """A WFDB record may be named by its stem, or by a data file that its header lists."""
    if not path.exists() and (header := Path(f"{path}.hea")).is_file():
        return header
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    if path.suffix in (".dat", ".mat") and (header := path.with_suffix(".hea")).is_file():
        with _naming(header.name):
            if path.name in physionet.named_files(physionet.header_bytes(header)):
                return header if not path.is_symlink() else path
    return path


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file into an error that names it."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except MissingRateError as error:
        raise MissingRateError(f"{name}: {error}", setting=error.setting) from None
    except (InputError, ParserFailed) as error:
        if str(error).startswith((f"{name}:", f"{name},")):
            raise
        place = f", {error.place}" if isinstance(error, FormatError) and error.place else ""
        raise InputError(f"{name}{place}: {error}", setting=getattr(error, "setting", "")) from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it; split it") from None
    except Exception as error:
        if _is_not_the_files_fault(error):
            raise
        # A library's own words are not passed on: they may quote the header, and so a name.
        cause = f"its reader stopped with an unexpected {type(error).__name__}"
        raise InputError(f"{name}: {cause}; export it again, or in another format") from error


def _is_not_the_files_fault(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EIO, errno.EACCES, errno.ENOMEM, errno.EMFILE)
    return isinstance(error, ImportError) or "TimeLimit" in type(error).__name__


def _read_all(
    paths: Sequence[Path], rate_hz: float | None, options: ReadOptions, *, in_archive: bool
) -> list[Named]:
    headers = {}
    for path in filter(is_header, paths):
        with _naming(path.name):
            headers[str(path)] = physionet.header_bytes(path)
    groups = group_files(map(str, paths), headers)
    if in_archive and headers:
        groups = [group for group in groups if is_header(group[0])]
    found: list[Named] = []
    companions = tuple(paths)
    for path in (Path(group[0]) for group in groups):
        with _naming(path.name):
            found += _read_file(InputFile(path, rate_hz, options, companions), in_archive)
            check_size([len(c.samples) for _, recording in found for c in recording.channels])
    return found


def _read_file(file: InputFile, in_archive: bool) -> list[Named]:
    check_bytes(file.path, limits.MAX_BYTES)
    if not file.head:
        raise FormatError("the file is empty")
    is_gzip = file.head.startswith(GZIP_MAGIC)
    is_zip = file.head.startswith(ZIP_MAGIC) and not archive.is_workbook(file.path)
    if not (is_gzip or is_zip):
        return [(file.path, _read_in_its_format(file))]
    if in_archive:
        raise archive.nested("it")
    with tempfile.TemporaryDirectory() as folder:
        unpack = archive.decompress if is_gzip else archive.unpack
        if not (members := unpack(file.path, Path(folder))):
            raise FormatError("the archive contains no recording")
        return _read_all(members, file.rate_hz, file.options, in_archive=True)


def _read_in_its_format(file: InputFile) -> RecordingData:
    chosen, problems = find_format(file)
    check_bytes(file.path, chosen.max_bytes)
    try:
        recording = _run_reader(chosen, file)
    except FormatError as error:
        cause = ". ".join([str(error), *problems])
        raise FormatError(cause, error.place, setting=error.setting) from None
    recording = with_given_rate(recording, file.rate_hz, file.options.override_rate)
    return _checked(replace(recording, warnings=(*recording.warnings, *problems)))


def _run_reader(chosen: Format, file: InputFile) -> RecordingData:
    try:
        if not isinstance(recording := chosen.read(file), RecordingData):
            raise TypeError(f"it returned {type(recording).__name__}, not RecordingData")
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if FORMATS.package_of(chosen.name) and "TimeLimit" not in type(error).__name__:
            raise FORMATS.crash(chosen.name, error) from error
        raise
    return recording


def _checked(recording: RecordingData) -> RecordingData:
    check_channel_count(len(recording.channels))
    if not any(len(channel.samples) for channel in recording.channels):
        raise FormatError("it contains no samples")
    notes = [*recording.warnings, *recording.doubts]
    for channel in recording.channels:
        if channel.rate_hz > limits.MAX_RATE_HZ or not math.isfinite(channel.delay_s):
            raise FormatError(
                f"it gives a rate of {channel.rate_hz:g} Hz, or a delay, that is out of range"
            )
        for start, stop in pieces(len(channel.samples)):
            if (infinite := np.isinf(part := channel.samples[start:stop])).any():
                part[infinite] = np.nan
                notes.append(f"infinite values in {channel.name} are treated as gaps")
    notes += [IDENTIFYING] * recording.identifying
    return replace(recording, warnings=tuple(dict.fromkeys(notes)))
