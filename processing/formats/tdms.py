"""LabVIEW's TDMS files, through npTDMS in a process of its own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from common.isolation import isolated
from processing.formats.arrays import as_variable, common_prefix, read_arrays
from processing.formats.format import InputFile
from processing.formats.recording import RecordingData, failing_as, require_library
from processing.formats.store import check_size

_CUT_SHORT = "its last segment is incomplete, so the recording may end early"


def read_file(file: InputFile) -> RecordingData:
    require_library("nptdms", "TDMS")
    variables, is_cut_short = isolated(_load, file.path)
    recording = read_arrays(variables, file, "TDMS", common_prefix(variables))
    return replace(recording, warnings=(*recording.warnings, *[_CUT_SHORT] * is_cut_short))


def _load(path: Path) -> tuple[dict[str, Any], bool]:
    from nptdms import TdmsFile

    # Given a path, npTDMS would also trust an index file that lies beside it.
    with path.open("rb") as stream, failing_as("its list of TDMS segments"):
        content = TdmsFile.open(stream)
        check_size([len(each) for group in content.groups() for each in group.channels()])
        values = {_dotted(key): value for key, value in content.properties.items() if key != "name"}
        for group in content.groups():
            values |= {_dotted(group.name, key): each for key, each in group.properties.items()}
            for channel in group.channels():
                path_in_file = (group.name, channel.name)
                with failing_as(f"its channel {channel.name[:80]}"):
                    values[_dotted(*path_in_file)] = channel[:]
                values |= {_dotted(*path_in_file, k): v for k, v in channel.properties.items()}
        is_cut_short = content.file_status.incomplete_final_segment
    variables = {name: as_variable(value) for name, value in values.items()}
    return {name: value for name, value in variables.items() if value is not None}, is_cut_short


def _dotted(*names: str) -> str:
    return ".".join(name.replace(".", "_") for name in names)
