"""`pulsegrade simulate`: play a simulated device on a pseudo-terminal."""

import argparse
import math
import sys
import threading
from contextlib import closing

from common.errors import InputError
from devices.capture.running import stopping_on_request
from devices.simulator.device import SimulatedDevice
from devices.simulator.player import Terminal
from devices.simulator.sources import Source, SubjectSource
from devices.simulator.subject import Subject
from devices.wire.loader import builtin_profiles, load_profile
from devices.wire.profile import WIRES, Profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, Subject()
    add("--profile", required=True, help=f"{', '.join(builtin_profiles())}, or a profile's file")
    add("--wire", choices=WIRES, help="another format that the profile lists")
    add("--transit-ms", type=float, default=usual.transit_ms, help="carotid to femoral")
    add("--heart-rate", type=float, default=usual.heart_rate_bpm, metavar="BPM")
    add("--sbp", type=float, default=usual.sbp_mmhg, metavar="MMHG")
    add("--dbp", type=float, default=usual.dbp_mmhg, metavar="MMHG")
    add("--noise", type=float, default=usual.noise, help="SD, as a fraction of a signal's height")
    add("--drop", type=float, default=0.0, help="the fraction of frames that are lost")
    add("--seed", type=int, default=usual.seed)
    add("--speed", type=float, default=1.0, help="play this many times faster than life")
    add("--seconds", type=float, help="exit after this long (default: until stopped)")


def run(args: argparse.Namespace) -> int:
    for option in ("speed", "seconds"):
        if (value := getattr(args, option)) is not None and not 0 < value < math.inf:
            raise InputError(f"--{option} is {value:g}; it must be above zero")
    profile = load_profile(args.profile).on_wire(args.wire)
    device = SimulatedDevice(profile, _source(profile, args), drop_rate=args.drop, seed=args.seed)
    stop = threading.Event()
    if args.seconds:
        timer = threading.Timer(args.seconds, stop.set)
        timer.daemon = True
        timer.start()
    with closing(Terminal()) as terminal, stopping_on_request(stop):
        print(terminal.port, flush=True)
        if sys.stdout.isatty():
            print(f"Simulating {profile.name} on that port; Enter or Ctrl-C stops.")
        terminal.play(device, stop, args.speed)
    return 0


def _source(profile: Profile, args: argparse.Namespace) -> Source:
    subject = Subject(args.heart_rate, args.transit_ms, args.sbp, args.dbp, args.noise, args.seed)
    return SubjectSource(profile, subject)
