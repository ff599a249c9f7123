"""The table of formats, and the choice of one for a file.

A reader's module is imported only when its format is met, since some libraries are slow to load.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from common.errors import InputError
from common.plugins import Registry
from processing.formats.format import Format, InputFile

ZIP_MAGIC, GZIP_MAGIC = b"PK\x03\x04", b"\x1f\x8b"
HDF5_MAGIC, XLS_MAGIC = b"\x89HDF\r\n\x1a\n", b"\xd0\xcf\x11\xe0"


def _lazily(module: str, function: str = "read_file") -> Callable[[InputFile], Any]:
    return lambda file: getattr(import_module(f"processing.formats.{module}"), function)(file)


def _by_path(module: str) -> Callable[[InputFile], Any]:
    return lambda file: import_module(f"processing.formats.{module}").read(file.path, file.rate_hz)


def _by_text(module: str) -> Callable[[InputFile], Any]:
    return lambda file: import_module(f"processing.formats.{module}").read(file.text, file.rate_hz)


def _head_passes(module: str) -> Callable[[InputFile], bool]:
    return lambda file: import_module(f"processing.formats.{module}").recognises(file.head)


def _text_passes(module: str) -> Callable[[InputFile], bool]:
    return lambda file: import_module(f"processing.formats.{module}").recognises(file.text)


def _starts_with(*magic: bytes) -> Callable[[InputFile], bool]:
    return lambda file: file.head.startswith(magic)


def _has_suffix(suffix: str) -> Callable[[InputFile], bool]:
    return lambda file: file.suffix == suffix


def _is_edf(file: InputFile) -> bool:
    return file.suffix in (".edf", ".bdf") or _head_passes("edf")(file)


def _is_mat(file: InputFile) -> bool:
    return file.head.startswith(b"MATLAB ") or file.suffix == ".mat"


def _is_hdf5(file: InputFile) -> bool:
    return any(file.head.startswith(HDF5_MAGIC, offset) for offset in (0, 512, 1024, 2048))


# The first that recognises a file reads it. Plug-ins come next, and plain columns last.
_SPECIFIC = (
    Format("wfdb", "WFDB", _has_suffix(".hea"), _lazily("physionet")),
    Format("audio", "WAV or FLAC", _head_passes("audio"), _by_path("audio")),
    Format("edf", "EDF or BDF", _is_edf, _by_path("edf")),
    Format("workbook", "Excel", _starts_with(ZIP_MAGIC, XLS_MAGIC), _lazily("workbook")),
    Format("mat", "MAT", _is_mat, _lazily("matlab"), is_read_whole=True),
    Format("hdf5", "HDF5", _is_hdf5, _lazily("hdf5"), is_read_whole=True),
    Format("tdms", "TDMS", _starts_with(b"TDSm"), _lazily("tdms"), is_read_whole=True),
    Format("xdf", "XDF", _starts_with(b"XDF:"), _lazily("xdf"), is_read_whole=True),
    Format("biopac", "Biopac", _has_suffix(".acq"), _by_path("biopac"), is_read_whole=True),
    Format("putty", "PuTTY log", _text_passes("putty"), _by_text("putty")),
    Format("nrf", "nRF Logger", _text_passes("nrf"), _by_text("nrf")),
    Format("labchart", "LabChart text", _text_passes("labchart"), _by_text("labchart")),
    Format("opensignals", "OpenSignals", _text_passes("opensignals"), _by_text("opensignals")),
)  # fmt: skip
COLUMNS = Format("columns", "Columns of text", lambda file: True, _lazily("columns"))

FORMATS = Registry("pulsegrade.formats", Format, (*_SPECIFIC, COLUMNS), lambda each: each.name)


def find_format(file: InputFile) -> tuple[Format, list[str]]:
    """The file's format, and a warning for each plug-in that could not be asked."""
    if name := file.options.format:
        if name not in FORMATS:
            raise InputError(f"there is no format {name!r}; allowed: {', '.join(FORMATS)}")
        return FORMATS[name], []
    if built_in := next((each for each in _SPECIFIC if each.recognises(file)), None):
        return built_in, []
    problems = FORMATS.problems()
    for each in FORMATS.values():
        try:
            if each not in (*_SPECIFIC, COLUMNS) and each.recognises(file):
                return each, problems
        except (Exception, SystemExit) as error:
            problems.append(str(FORMATS.crash(each.name, error)))
    return COLUMNS, problems
