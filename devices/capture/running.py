"""Recording and sending side by side, and the ways in which a person stops them."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from common.standard_input import watch_standard_input
from devices.capture.journal import Journal
from devices.capture.recorder import Recorder
from devices.capture.uploader import Uploader


def record_and_send(
    recorder: Recorder, journal: Journal, uploader: Uploader | None, patience_s: float
) -> None:
    """The recorder has a thread of its own, so a slow server never holds up the port."""
    if uploader is None:
        recorder.run(journal, patience_s)
        return
    done = threading.Event()
    failures: list[Exception] = []

    def record() -> None:
        try:
            recorder.run(journal, patience_s)
        except Exception as error:
            failures.append(error)
        finally:
            done.set()

    thread = threading.Thread(target=record, daemon=True)
    thread.start()
    try:
        uploader.follow(recorder.stop, done)
    except BaseException:
        recorder.stop.set()
        raise
    finally:
        thread.join()
    if failures:
        raise failures[0]


@contextmanager
def stopping_on_request(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C, a termination signal or Enter sets `stop`, so that the work ends in good order."""

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    if _has_keyboard():
        watch_standard_input(lambda byte: stop.set() if byte else None)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _has_keyboard() -> bool:
    """A background job that read the terminal would be suspended."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False
