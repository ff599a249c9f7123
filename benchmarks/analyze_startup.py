"""CPU time of `pulsegrade analyze` on short recordings, which is nearly all start-up.

To compare with another version, give the folder of its source: the two then take turns.
"""

import os
import subprocess
import sys
from pathlib import Path

DATA = Path("../shared/data").resolve()
ROUNDS = 4  # the first may compile
CASES = (
    ("ecg", "ecg/115.hea"),
    ("ecg", "arterial/03700181.csv"),
    ("pulse-wave", "arterial/03700181.csv"),
    ("heart-sounds", "pcg-adults/e00003.wav"),
)


def cpu_s(source: Path, method: str, file: str) -> float:
    words = [sys.executable, "-m", "pulsegrade", "analyze", str(DATA / file), "--method", method]
    environment = {**os.environ, "PYTHONPATH": str(source)}
    command = subprocess.Popen(words, cwd=source, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(command.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(words)} failed")
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    sources = [Path(each).resolve() for each in (".", *sys.argv[1:])]
    print("Seconds of CPU time in", ", then ".join(source.name for source in sources))
    for method, file in CASES:
        rounds = [[cpu_s(source, method, file) for source in sources] for _ in range(ROUNDS)]
        quickest = "".join(f"{min(times):7.2f}" for times in zip(*rounds, strict=True))
        print(f"  {method:<14}{file:<24}{quickest}", flush=True)
