"""The Python API, the command line and the Django project.

api/        grade, agreement, analyze, compare and the readers, which need no Django
commands/   one module for each command
settings/   Django settings
demo/       the demo studies
backup/     backup, restore and verification of an installation
selfcheck/  known-answer cases
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pulsegrade._import_path import check_import_path

__version__ = "0.2.0"

check_import_path()
import_module("common")  # keeps old import paths working

# Each name is imported when it is first used, so that `import pulsegrade` stays quick.
_MODULE_OF = {
    "grade": "pulsegrade.api.grading",
    "agreement": "pulsegrade.api.agreement",
    "analyze": "pulsegrade.api.analysis",
    "compare": "pulsegrade.api.comparison",
    "read_recording": "pulsegrade.api.recordings",
    "read_readings": "pulsegrade.api.readings",
    "InputError": "common.errors",
    "Signal": "processing.dsp.signals",
    "Method": "processing.dsp.method",
    "ChannelRole": "processing.dsp.method",
    "Parameter": "processing.dsp.method",
    "Inputs": "processing.dsp.method",
    "Findings": "processing.dsp.findings",
    "UnusableError": "processing.dsp.findings",
    "Format": "processing.formats",
    "RecordingData": "processing.formats",
    "Standard": "validation.standards.standard",
    "Measure": "studies.measures",
}
__all__ = [*_MODULE_OF]

if TYPE_CHECKING:
    from common.errors import InputError as InputError
    from pulsegrade.api.agreement import agreement as agreement
    from pulsegrade.api.analysis import analyze as analyze
    from pulsegrade.api.comparison import compare as compare
    from pulsegrade.api.grading import grade as grade
    from pulsegrade.api.readings import read_readings as read_readings
    from pulsegrade.api.recordings import read_recording as read_recording


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pulsegrade' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
