"""`pulsegrade demo`: load the demo studies and serve them, or write their reports."""

import argparse
import os
import shlex
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from common.errors import InputError
from pulsegrade.home import data_folder
from pulsegrade.startup import start_django

if TYPE_CHECKING:
    from pulsegrade.demo.accounts import Staff
    from studies.models import Study

USUAL_PORT = 8000
_MARK = "this-is-a-demo"

say = partial(print, flush=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the reports there and exit")
    parser.add_argument(
        "--port", type=int, help=f"default {USUAL_PORT}, or a free one if it is taken"
    )


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        if args.out:
            args.out.mkdir(parents=True, exist_ok=True)
        if not os.environ.get("PULSEGRADE_HOME"):
            scratch = tempfile.TemporaryDirectory(prefix="pulsegrade-demo-")
            stack.callback(scratch.cleanup)
            os.environ["PULSEGRADE_HOME"] = scratch.name if args.out else "~/.pulsegrade-demo"
        start_django()
        _run_demo(args.out, args.port)
    return 0


def _run_demo(out: Path | None, port: int | None) -> None:
    from processing.models import Queue
    from pulsegrade.demo.accounts import demo_staff
    from pulsegrade.demo.loading import finish_studies, load_studies
    from pulsegrade.demo.pulse_wave_velocity import write_sample
    from pulsegrade.server import is_free, running_server, wait_for_jobs, wait_for_signal
    from pulsegrade.supervision import supervised_workers

    if port is None:
        port = USUAL_PORT if not out and is_free(USUAL_PORT) else 0
    with running_server(port, workers=0) as server, ExitStack() as stack:
        _claim_data_folder()
        staff = demo_staff()
        studies = load_studies(staff, say)
        # Only now: on SQLite a worker cannot write while a study's transaction is open.
        stack.enter_context(supervised_workers({Queue.RECORDINGS: 1, Queue.REPORTS: 1}))
        # The two workers run side by side, so the signed report adds little to the wait.
        say("Waiting for the workers to analyse the recordings and build the signed report")
        signed_report = _sign_report(staff, studies, out or data_folder())
        wait_for_jobs()
        finish_studies(staff, studies)
        if out:
            from validation.reports.exports import write_draft_files

            for study in studies:
                say(*write_draft_files(study, out), sep="\n")
            say(signed_report)
            return
        say(f"\nPulsegrade is at {server.address}\n\n  {'User name':14}Password")
        for username, password in staff.passwords.items():
            say(f"  {username:14}{password}")
        say(signed_report)
        say(f"\nA recording to upload: {write_sample(data_folder())}")
        say("Start as investigator to see results. Press Ctrl-C to stop.")
        wait_for_signal()


def _sign_report(staff: "Staff", studies: "list[Study]", folder: Path) -> str:
    """Returns what to tell the user about it."""
    from django.core.exceptions import PermissionDenied

    from pulsegrade.demo import blood_pressure, signed_report

    study = next(each for each in studies if each.title == blood_pressure.TITLE)
    try:
        report = signed_report.issue_and_sign(staff, study)
        pdf, dossier = signed_report.write_files(staff, report, folder)
    except (InputError, PermissionDenied) as error:  # The user may have changed the study.
        return f"\nThe signed report is not available: {error}"
    is_clone = Path("run").is_file() and Path("manage.py").is_file()
    program = f".{os.sep}run" if is_clone else "pulsegrade"
    quoted = f'"{dossier}"' if os.name == "nt" else shlex.quote(str(dossier))
    fingerprint = report.latest_printing().fingerprint
    return (
        f"\nA signed report: {pdf}\nTo check its dossier, run:\n"
        f"  {program} verify {quoted} --fingerprint {fingerprint}"
    )


def _claim_data_folder() -> None:
    """The demo resets passwords, so it must never run on a real installation."""
    from audit.models import User

    mark = data_folder() / _MARK
    if User.objects.exists() and not mark.exists():
        raise InputError(
            f"the installation in {data_folder()} has accounts of its own; "
            "set PULSEGRADE_HOME to an empty folder for the demo"
        )
    mark.touch()
