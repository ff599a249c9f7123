"""Run another project's parser in a process of its own, where a crash or a bomb harms nothing."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from common.errors import InputError

MEMORY_BYTES = 3 * 2**30
TIME_LIMIT_S = 180

Result = TypeVar("Result")


class ParserFailed(Exception):
    """The parser crashed, or ran out of memory or time."""


def isolated(function: Callable[..., Result], *args: Any) -> Result:
    """Call a module-level function. Its InputError is raised here; all else is ParserFailed."""
    root = str(Path(__file__).resolve().parents[1])
    start = f"import sys; sys.path.append({root!r}); from {__name__} import serve; serve()"
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", start],
            input=pickle.dumps((function, args)),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=TIME_LIMIT_S,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise ParserFailed(f"reading it takes over {TIME_LIMIT_S} s") from None
    if child.returncode:
        raise ParserFailed(f"it is damaged, or needs over {MEMORY_BYTES // 2**30} GB of memory")
    outcome = pickle.loads(child.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def serve() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    function, args = pickle.load(sys.stdin.buffer)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            outcome = function(*args)
    except InputError as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer, protocol=5)
