"""Read inputs at the stated limits, and refuse some beyond them, each within 4 GB of memory.

Each case runs in a process of its own under RLIMIT_DATA, which counts all but mapped files.
It needs Linux and 11 GB free in the temporary folder.
"""

import io
import multiprocessing
import re
import resource
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import edfio
import numpy as np

from common.errors import InputError
from processing.formats import read_recording
from studies.tables import read_readings, xlsx_bytes

MEMORY_BYTES = 4 * 2**30
QUICK_S = 10
PAIRED = ["subject", "ref_sbp", "test_sbp", "ref_dbp", "test_dbp"]


def edf(path: Path, channels: int, size: int, claimed: int = 0) -> None:
    signals = [edfio.EdfSignal(np.arange(1000.0), 1000, label=f"c{n}") for n in range(channels)]
    header = edfio.Edf(signals).to_bytes()[: 256 * (channels + 1)]
    records = (size - len(header)) // (2000 * channels)
    with path.open("wb") as stream:
        stream.write(header[:236] + f"{claimed or records:<8}".encode() + header[244:])
        stream.truncate(len(header) + records * 2000 * channels)


def signal_csv(path: Path) -> None:
    second = "".join(f"@.{n:03},{np.sin(n):.4f},{90 + n / 50:.2f}\n" for n in range(1000))
    with path.open("w") as stream:
        stream.write("time_s,ecg,abp\n")
        stream.writelines(second.replace("@", str(index)) for index in range(10_000))


def table(path: Path, rows: int) -> None:
    lines = (f"{n // 3},{120 + n % 20},{118 + n % 23},80,79\n" for n in range(rows))
    path.write_text(",".join(PAIRED) + "\n" + "".join(lines))


def far_cell(path: Path) -> None:
    source = zipfile.ZipFile(io.BytesIO(xlsx_bytes({"a": (PAIRED, [[1, 120, 121, 80, 81]])})))
    with zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'r="E2"', b'r="XFD1048576"'))


def bomb(path: Path) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.csv", "w", force_zip64=True) as member,
    ):
        for _ in range(2049):
            member.write(b"0\n" * 2**19)


CASES: list[tuple[str, bool, Callable[[Path], object]]] = [
    ("2-GB-512-channels.edf", True, lambda path: edf(path, 512, 2**31)),
    ("ten-million-rows.csv", True, signal_csv),
    ("table-of-a-million-rows.csv", True, lambda path: table(path, 1_000_000)),
    ("over-2-GB.edf", False, lambda path: edf(path, 2, 2**31 + 10_000)),
    ("513-channels.edf", False, lambda path: edf(path, 513, 2**21)),
    ("claims-more.edf", False, lambda path: edf(path, 2, 2**16, claimed=99_999_999)),
    ("unpacks-to-over-2-GB.zip", False, bomb),
    ("table-of-more-rows.csv", False, lambda path: table(path, 1_001_000)),
    ("table-in-one-line.csv", False, lambda path: path.write_bytes(b"a," * 100_000_000)),
    ("table-with-a-far-cell.xlsx", False, far_cell),
]


def cpu_s() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def attempt(path: Path) -> tuple[str, float, float]:
    """The refusal or nothing, the CPU time, and the peak memory in MB, with mapped files."""
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    start, refusal = cpu_s(), ""
    try:
        read_readings(path) if path.name.startswith("table") else read_recording(path)
    except InputError as error:
        refusal = str(error)
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return refusal, cpu_s() - start, int(peak_kb) / 1024


def main() -> None:
    print(f"Target: read within the limits; beyond them, refused by name in under {QUICK_S} s.")
    for name, readable, make in CASES:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        ):
            make(path := Path(folder, name))
            refusal, seconds, peak_mb = pool.submit(attempt, path).result()
        met = not refusal if readable else refusal.startswith(name) and seconds < QUICK_S
        outcome = refusal or f"{name}: read"
        print(f"{'met' if met else 'MISSED':6} {seconds:6.2f} s {peak_mb:6.0f} MB  {outcome}")


if __name__ == "__main__":
    main()
