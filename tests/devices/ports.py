"""Simulated devices on real pseudo-terminals, and commands in processes of their own."""

import subprocess
import sys
import threading
from contextlib import closing, contextmanager

from devices.simulator.ports import Terminal
from devices.wire.loader import load_profile
from tests.devices.streams import simulated_device


@contextmanager
def simulated_port(profile, speed=1, kind=Terminal, **options):
    device = simulated_device(
        load_profile(profile) if isinstance(profile, str) else profile, **options
    )
    stop = threading.Event()
    with closing(kind()) as terminal:
        thread = threading.Thread(target=terminal.play, args=(device, stop, speed))
        thread.start()
        try:
            yield terminal.port
        finally:
            stop.set()
            thread.join()


@contextmanager
def command(words, **options):
    arguments = [sys.executable, "-m", "pulsegrade", *words.split()]
    with subprocess.Popen(
        arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()
