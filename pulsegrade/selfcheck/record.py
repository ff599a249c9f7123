"""Running every case, and saying what was run on what."""

import hashlib
import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import processing.dsp
import validation.standards
import validation.stats
from processing.dsp.registry import METHODS
from pulsegrade import __version__
from pulsegrade.selfcheck import continuous_cases, signal_cases, standards_cases, statistics_cases
from pulsegrade.selfcheck.case import CaseOutcome, run_case

AREAS = {
    "statistics": statistics_cases.CASES,
    "standards": standards_cases.CASES,
    "continuous devices": continuous_cases.CASES,
    "signal methods": signal_cases.CASES,
}
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pydantic")


@dataclass(frozen=True)
class SelfCheckRecord:
    passed: bool
    run_at: str
    platform: str
    versions: dict[str, str]
    methods: dict[str, str]
    code_sha256: str
    """Of the statistics, standards and signal methods as installed."""
    cases: tuple[CaseOutcome, ...]


def run_all() -> SelfCheckRecord:
    cases = tuple(run_case(area, case) for area, own in AREAS.items() for case in own)
    versions = {"pulsegrade": __version__, "python": platform.python_version()}
    return SelfCheckRecord(
        passed=all(case.passed for case in cases),
        run_at=datetime.now(UTC).isoformat(timespec="seconds"),
        platform=platform.platform(),
        versions=versions | {name: version(name) for name in _LIBRARIES},
        methods={name: method.version for name, method in METHODS.items()},
        code_sha256=_code_sha256(),
        cases=cases,
    )


def _code_sha256() -> str:
    digest = hashlib.sha256()
    for package in (validation.stats, validation.standards, processing.dsp):
        folder = Path(package.__path__[0])
        for path in sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".txt")):
            digest.update(path.relative_to(folder).as_posix().encode())
            digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()
