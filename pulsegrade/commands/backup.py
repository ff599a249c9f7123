"""`pulsegrade backup FILE`: a consistent copy, also while the server runs."""

import argparse
from pathlib import Path

from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the ZIP file to make")


def run(args: argparse.Namespace) -> int:
    start_django()
    from pulsegrade.backup.writing import write_backup

    file_count = write_backup(args.file)
    print(f"{args.file} holds the database and {file_count} stored files.")
    print("It also holds password hashes and the signing key: keep it as safe as the server.")
    return 0
