"""`pulsegrade restore FILE`: restore a backup into an empty installation, then verify it."""

import argparse
from pathlib import Path

from pulsegrade.commands.verify import verify_data_folder
from pulsegrade.home import data_folder
from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="made by `pulsegrade backup`")


def run(args: argparse.Namespace) -> int:
    start_django()
    from pulsegrade.backup.restore import restore_backup

    taken_at = restore_backup(args.file)
    print(f"Restored the backup of {taken_at} into {data_folder()}.")
    return verify_data_folder(as_json=False)
