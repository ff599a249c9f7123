"""`pulsegrade worker`: more workers for a server, on its machine or another."""

import argparse
from contextlib import suppress

from common.errors import InputError
from pulsegrade.startup import start_django

_MAX_PROCESSES = 256


def process_count(text: str) -> int:
    if not text.isdecimal() or int(text) > _MAX_PROCESSES:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {_MAX_PROCESSES}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for queue in ("recordings", "reports"):
        parser.add_argument(
            f"--{queue}",
            type=process_count,
            default=1,
            metavar="N",
            help=f"processes for {queue}; default 1",
        )


def run(args: argparse.Namespace) -> int:
    start_django()
    from processing.models import Queue
    from pulsegrade.server import ending_on_signal, wait_for_signal
    from pulsegrade.supervision import supervised_workers

    processes = {queue.value: count for queue in Queue if (count := getattr(args, queue))}
    if not processes:
        raise InputError("both queues have 0 processes; give one of them at least 1")
    _require_current_schema()
    _require_shared_files()
    with ending_on_signal(), supervised_workers(processes):
        shares = " and ".join(f"{queue} ({count})" for queue, count in processes.items())
        print(f"Working on {shares}. Press Ctrl-C to stop.", flush=True)
        wait_for_signal()
    return 0


def _require_current_schema() -> None:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from pulsegrade.backup.database import require_database

    require_database()
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise InputError(
            "the database is empty or from an older version; start `pulsegrade serve` first, "
            "and give the worker the same PULSEGRADE_ settings"
        )


def _require_shared_files() -> None:
    from processing.jobs import OutageError
    from processing.storage import holds_recent_files

    with suppress(OutageError):  # jobs wait for the storage to come back
        if not holds_recent_files():
            raise InputError(
                "the database's latest recordings are not in this worker's file storage; give it "
                "the server's PULSEGRADE_S3_ settings, or share files/ of the data folder"
            )
