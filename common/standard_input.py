"""Waiting for standard input on a thread."""

import os
import threading
from collections.abc import Callable


def watch_standard_input(on_byte: Callable[[bytes], object]) -> None:
    """Call `on_byte` with each byte that arrives, and with b"" when the input closes.

    On Windows a thread that waits on descriptor 0 deadlocks any library that is being loaded,
    such as NumPy. So the thread reads a duplicate, and descriptor 0 becomes the null device.
    """
    duplicate, null = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)

    def watch() -> None:
        while byte := os.read(duplicate, 1):
            on_byte(byte)
        on_byte(b"")

    threading.Thread(target=watch, daemon=True).start()
