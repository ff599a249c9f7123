"""`pulsegrade capture`: record a device to a file or into a study."""

import argparse
import contextlib
import json
import math
import os
import sys
import uuid
from dataclasses import asdict
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from common.errors import InputError
from devices.capture import journal as journals
from devices.capture.client import ApiClient, RemoteCapture
from devices.capture.delivery import Delivery, JournalSender, filed
from devices.capture.edf import SUFFIXES
from devices.capture.journal import Header, Journal
from devices.capture.recorder import PATIENCE_S, Recorder
from devices.capture.running import record_and_send, stopping_on_request
from devices.capture.sawtooth import check_link
from devices.capture.uploader import UnreachableError, Uploader
from devices.wire.links import open_link
from devices.wire.loader import builtin_profiles, load_profile
from devices.wire.profile import WIRES, Profile
from pulsegrade.home import data_folder

LINK_TEST_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", help="a serial port such as /dev/ttyACM0 or COM3, or ble:ADDRESS")
    add("--profile", help=f"{', '.join(builtin_profiles())}, a .toml or .json file, or a server's")
    add("--wire", choices=WIRES, help="another format that the profile lists")
    add("--seconds", type=float, help="how much to record (default: until stopped)")
    add("--out", type=Path, metavar="FILE.edf", help="EDF+, or 24-bit BDF+ if it ends in .bdf")
    add("--overwrite", action="store_true", help="replace an earlier capture of that name")
    add("--server", metavar="URL", help="send the capture to this server")
    add("--session", help="the id of the session that it belongs to")
    add("--token", help="an API token (default: $PULSEGRADE_TOKEN)")
    add("--step", help="the step of the session, such as T1")
    add("--unit", help="the serial number of the device")
    add("--reason", help="why a step that has a reading is repeated")
    add("--spool", type=Path, metavar="DIR", help="where journals wait to be sent")
    add("--wait", type=float, default=PATIENCE_S, help="seconds to wait for a device or a server")
    add("--resume", nargs="?", const="", metavar="JOURNAL", help="finish interrupted captures")
    add("--link-test", action="store_true", help="check the link with the sawtooth pattern")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    for option in ("seconds", "wait"):
        if (value := getattr(args, option)) is not None and not 0 < value < math.inf:
            raise InputError(f"--{option} is {value:g}; it must be above zero")
    if args.resume is not None:
        result = _resume(args)
    elif not (args.port and args.profile):
        raise InputError("give --port and --profile, or --resume")
    else:
        result = _test_link(args) if args.link_test else _capture(args)
    print(json.dumps(result) if args.json else _readable(result))
    return 0


def _capture(args: argparse.Namespace) -> dict[str, Any]:
    if bool(args.server) != bool(args.session) or not (args.out or args.server):
        raise InputError("give --out FILE.edf, or --server and --session, or both")
    _check_out(args)
    server = _courier(args).server(args.server) if args.server else None
    profile = _profile(args, server)
    upload = _upload(args, server) if server else {}
    header = Header(profile, datetime.now().astimezone(), args.seconds, upload=upload)
    path = _journal_path(args, header)
    recorder = Recorder(partial(open_link, args.port, profile), header, report=_say)
    uploader = None
    if server:
        _announce(server, destination := RemoteCapture(server, header))
        uploader = Uploader(path, destination, _say)
    if args.overwrite:
        path.unlink(missing_ok=True)
    _say(f"Recording {profile.name} from {args.port}; Enter or Ctrl-C stops.")
    with Journal.create(path, recorder.header) as journal:
        with stopping_on_request(recorder.stop):
            _record(recorder, journal, uploader, args.wait)
        delivery = _courier(args).deliver(path, args.out)
    delivery = filed(delivery)
    pages, refusals = _courier(args).send_waiting(_spool(args)) if delivery.page else ([], [])
    for refusal in refusals:
        _say(refusal)
    return _summary(delivery) | {"resumed": pages}


def _record(
    recorder: Recorder, journal: Journal, uploader: Uploader | None, patience_s: float
) -> None:
    try:
        record_and_send(recorder, journal, uploader, patience_s)
    except InputError:  # nothing was decoded, so there is nothing to keep
        if uploader:
            with contextlib.suppress(UnreachableError, InputError):
                uploader.finish(0)
        journal.discard()
        raise


def _profile(args: argparse.Namespace, server: ApiClient | None) -> Profile:
    is_local = args.profile in builtin_profiles() or Path(args.profile).suffix
    try:
        profile = (
            load_profile(args.profile) if is_local or not server else server.profile(args.profile)
        )
    except UnreachableError as error:
        raise InputError(f"{error}, and {args.profile} is not built in; give its file") from error
    return profile.on_wire(args.wire)


def _upload(args: argparse.Namespace, server: ApiClient) -> dict[str, Any]:
    return {"server": server.address, "id": str(uuid.uuid4()), "details": _details(args)}


def _details(args: argparse.Namespace) -> dict[str, str]:
    given = {name: getattr(args, name) for name in ("session", "step", "unit", "reason")}
    return {name: value for name, value in given.items() if value}


def _announce(server: ApiClient, destination: RemoteCapture) -> None:
    """A wrong token or session is refused now, before a subject has lain still for nothing."""
    try:
        progress = destination.open()
        _say(f"{progress.title}: watch it at {server.address}{progress.page}")
    except UnreachableError as error:
        _say(f"{error}; recording to disk, and trying again meanwhile.")


def _courier(args: argparse.Namespace) -> JournalSender:
    return JournalSender(
        args.server, args.token or os.environ.get("PULSEGRADE_TOKEN"), args.wait, _say
    )


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _spool(args: argparse.Namespace) -> Path:
    return args.spool or data_folder() / "spool"


def _check_out(args: argparse.Namespace) -> None:
    if not (out := args.out):
        return
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out is {out}; it must end in .edf or .bdf")
    if not out.parent.is_dir() or out.is_dir():
        raise InputError(f"cannot write {out}: name a file in a folder that exists")
    if out.exists() and out.stat().st_size and not args.overwrite:
        raise InputError(f"{out} exists; choose another name, or give --overwrite")


def _journal_path(args: argparse.Namespace, header: Header) -> Path:
    if header.upload:
        _spool(args).mkdir(parents=True, exist_ok=True, mode=0o700)
        stem = f"{header.started_at:%Y%m%d-%H%M%S}-{header.upload['id'][:8]}"
        return _spool(args) / f"{stem}{journals.SUFFIX}"
    path, copy = args.out.with_suffix(journals.SUFFIX), 1
    while path.exists() and not args.overwrite:
        copy += 1
        path = args.out.with_name(f"{args.out.stem}-{copy}{journals.SUFFIX}")
    return path


def _resume(args: argparse.Namespace) -> dict[str, Any]:
    if not args.resume:
        pages, refusals = _courier(args).send_waiting(_spool(args))
        if refusals:
            raise InputError("\n".join([*refusals, *(f"Sent: {page}" for page in pages)]))
        return {"resumed": pages}
    _check_out(args)
    return _summary(_courier(args).resume(Path(args.resume), args.out, _details(args)))


def _test_link(args: argparse.Namespace) -> dict[str, Any]:
    profile = _profile(args, None)
    connect = partial(open_link, args.port, profile)
    return asdict(check_link(connect, profile, args.seconds or LINK_TEST_S, args.wait))


def _summary(delivery: Delivery) -> dict[str, Any]:
    survey = delivery.survey
    profile, health = survey.header.profile, survey.health
    return {
        "profile": profile.name,
        "device": health.identity or None,
        "channels": [channel.name for channel in profile.channels],
        "seconds": round(survey.duration_s, 3),
        "lost_frames": health.lost_frames,
        "gaps": len(survey.gaps),
        "overruns": health.overruns,
        "simulated": health.simulated,
        "notes": health.notes,
        "file": delivery.file and str(delivery.file),
        "journal": str(delivery.journal),
        "page": delivery.page,
    }


def _readable(result: dict[str, Any]) -> str:
    def words(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "; ".join(value) if isinstance(value, list) else str(value)

    rows = [(key, value) for key, value in result.items() if value not in (None, [])]
    lines = [f"{key.replace('_', ' ').capitalize():<14}{words(value)}" for key, value in rows]
    return "\n".join(lines) or "Nothing was sent."
