"""Makes .venv if needed, then runs `test`, `setup [EXTRA]` or any pulsegrade command.

`run` and `run.cmd` start this. It may use nothing but the standard library.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
REFUSED = 2


def install(extra: str) -> None:
    """Install once, and again when the dependencies change or the checkout moves."""
    listed = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(bytes(ROOT) + listed).hexdigest().encode()
    marker = VENV / f".installed-{extra}"
    if marker.exists() and marker.read_bytes() == wanted:
        return
    if not Path(PYTHON).exists() and not succeeds(sys.executable, "-m", "venv", str(VENV)):
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit(REFUSED)
    if subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        succeeds(PYTHON, "-m", "ensurepip")
    print(
        "Installing Pulsegrade and its dependencies into .venv; this takes a minute or two.",
        file=sys.stderr,
    )
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    if not succeeds(*pip, "--constraint", "constraints.txt", "--editable", f".[{extra}]"):
        sys.exit(REFUSED)
    marker.write_bytes(wanted)
    if extra == "dev":
        (VENV / ".installed-test").write_bytes(wanted)


def succeeds(*command: str) -> bool:
    # Standard output belongs to the command that follows, which may print JSON.
    return subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode == 0


def become(*arguments: str) -> None:
    if os.name != "nt":
        os.execv(PYTHON, [PYTHON, *arguments])
    # Windows cannot replace a process. Ctrl-C reaches the child too, which then stops in order.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.run([PYTHON, *arguments]).returncode)


def main(command: str = "--help", *rest: str) -> None:
    if command == "setup":
        install(rest[0] if rest else "test")
        return
    install("test")
    if command == "test":
        os.chdir(ROOT)
        become("-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4", *rest)
    become("-P", "-m", "pulsegrade", command, *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])
