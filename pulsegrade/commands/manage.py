"""`pulsegrade manage`: manage.py for an installation that has no checkout."""

import argparse

from django.core.management import execute_from_command_line

from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs=argparse.REMAINDER, help="the command and its arguments")


def run(args: argparse.Namespace) -> int:
    start_django()
    execute_from_command_line(["pulsegrade manage", *args.words])
    return 0
