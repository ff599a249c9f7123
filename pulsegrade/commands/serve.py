"""`pulsegrade serve`: migrate, then run the web server and its workers."""

import argparse

from pulsegrade.commands.worker import process_count
from pulsegrade.home import data_folder
from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes a free one")
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on, behind a reverse proxy"
    )
    parser.add_argument(
        "--workers",
        type=process_count,
        default=1,
        metavar="N",
        help="processes that analyse recordings; with 0, all jobs are left to `pulsegrade worker`",
    )


def run(args: argparse.Namespace) -> int:
    start_django()
    from django.conf import settings

    from audit.models import User
    from audit.sign_in.views import first_account_path
    from pulsegrade.server import running_server, wait_for_signal

    with running_server(args.port, args.host, workers=args.workers) as server:
        print(f"Pulsegrade is at {server.address}")
        if not User.objects.exists():
            site = settings.PUBLIC_URL or server.address.rstrip("/")
            print(f"Make the first account at {site}{first_account_path()}")
        print(f"The data folder is {data_folder()}. Press Ctrl-C to stop.", flush=True)
        wait_for_signal()
    return 0
