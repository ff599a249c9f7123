"""`pulsegrade simulate`: play a simulated device for another program to record."""

import argparse
import math
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path

from common.errors import InputError
from devices.capture import journal
from devices.capture.edf import write_edf
from devices.capture.running import stopping_on_request
from devices.simulator.device import SimulatedDevice
from devices.simulator.ports import LoopbackPort, Terminal
from devices.simulator.sources import ReplaySource, Source, SubjectSource
from devices.simulator.subject import SimulatedSubject
from devices.wire.loader import builtin_profiles, load_profile
from devices.wire.profile import WIRES, Floats, Profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, SimulatedSubject()
    add("--profile", required=True, help=f"{', '.join(builtin_profiles())}, or a profile's file")
    add("--wire", choices=WIRES, help="another format that the profile lists")
    add("--transit-ms", type=float, default=usual.transit_ms, help="carotid to femoral")
    add("--heart-rate", type=float, default=usual.heart_rate_bpm, metavar="BPM")
    add("--sbp", type=float, default=usual.sbp_mmhg, metavar="MMHG")
    add("--dbp", type=float, default=usual.dbp_mmhg, metavar="MMHG")
    add("--noise", type=float, default=usual.noise, help="SD, as a fraction of a signal's height")
    add("--drop", type=float, default=0.0, help="the fraction of frames that are lost")
    add("--replay", type=Path, metavar="FILE", help="play a recording or a journal, looped")
    add(
        "--rate",
        dest="rate_hz",
        type=float,
        metavar="HZ",
        help="of a replayed file that does not give it",
    )
    add(
        "--channel",
        action="append",
        default=[],
        metavar="NAME=RECORDED",
        help="play a recorded channel (its name, or index from 0) on a channel of the profile",
    )
    add("--tcp", action="store_true", help="use a TCP port on loopback, as Windows always does")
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
    port = LoopbackPort() if args.tcp or sys.platform == "win32" else Terminal()
    with closing(port), stopping_on_request(stop):
        print(port.port, flush=True)
        if sys.stdout.isatty():
            print(f"Simulating {profile.name} on that port; Enter or Ctrl-C stops.")
        port.play(device, stop, args.speed)
    return 0


def _source(profile: Profile, args: argparse.Namespace) -> Source:
    if args.replay:
        return ReplaySource(profile, _recorded_channels(profile, args))
    subject = SimulatedSubject(
        args.heart_rate, args.transit_ms, args.sbp, args.dbp, args.noise, args.seed
    )
    return SubjectSource(profile, subject)


def _recorded_channels(
    profile: Profile, args: argparse.Namespace
) -> dict[str, tuple[Floats, float, str]]:
    """Recorded channels by the profile's names: as chosen, by the same name, or else in order."""
    from processing.formats import read_recording  # slow to load, and only replay needs it

    with tempfile.TemporaryDirectory() as folder:
        path = args.replay
        if path.suffix == journal.SUFFIX:
            write_edf(args.replay, path := Path(folder, "replay.bdf"))
        recorded = read_recording([path], rate_hz=args.rate_hz).channels
    by_name = {str(index): signal for index, signal in enumerate(recorded)}
    by_name |= {signal.name.lower(): signal for signal in recorded}
    names = [channel.name for channel in profile.channels]
    chosen = {name: by_name[name.lower()] for name in names if name.lower() in by_name}
    for choice in args.channel:
        name, _, source = choice.partition("=")
        if name not in names or source.lower() not in by_name:
            raise InputError(
                f"--channel is {choice}; give one of {', '.join(names)}, then =, "
                f"then one of {', '.join(by_name)}"
            )
        chosen[name] = by_name[source.lower()]
    if not chosen and len(recorded) > len(names):
        raise InputError(f"say with --channel which of {', '.join(by_name)} to play")
    chosen = chosen or dict(zip(names, recorded, strict=False))
    return {name: (signal.samples, signal.rate_hz, signal.unit) for name, signal in chosen.items()}
