"""`pulsegrade serve`: migrate, then run the web server and its workers."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pulsegrade.commands.worker import process_count
from pulsegrade.home import data_folder
from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes a free one")
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on, behind a reverse proxy"
    )
    add_network_arguments(parser)
    parser.add_argument(
        "--workers",
        type=process_count,
        default=1,
        metavar="N",
        help="processes that analyse recordings; with 0, all jobs are left to `pulsegrade worker`",
    )


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--network",
        nargs="?",
        const="",
        metavar="ADDRESS",
        help="also serve tablets on the local network, over HTTPS; ADDRESS is this computer's own",
    )
    parser.add_argument("--network-port", type=int, default=8443, metavar="N", help="default 8443")


@contextmanager
def network_if_asked(args: argparse.Namespace, local_address: str) -> Iterator[None]:
    if args.network is None:
        yield
        return
    from pulsegrade.network.addresses import chosen_address, private_addresses
    from pulsegrade.network.services import serving_network

    address = chosen_address(args.network)
    with serving_network(address, args.network_port) as site:
        print(f"Tablets can open {site.url}")
        print(f"Its QR code and the steps for a tablet are at {local_address}tablets/")
        if not args.network and (others := private_addresses()[1:]):
            print(f"For another network, add one of these: {', '.join(map(str, others))}")
        yield


def run(args: argparse.Namespace) -> int:
    start_django()
    from django.conf import settings

    from audit.models import User
    from audit.sign_in.views import first_account_path
    from pulsegrade.server import running_server, wait_for_signal

    with running_server(args.port, args.host, workers=args.workers) as server, ExitStack() as stack:
        print(f"Pulsegrade is at {server.address}")
        if not User.objects.exists():
            site = settings.PUBLIC_URL or server.address.rstrip("/")
            print(f"Make the first account at {site}{first_account_path()}")
        stack.enter_context(network_if_asked(args, server.address))
        print(f"The data folder is {data_folder()}. Press Ctrl-C to stop.", flush=True)
        wait_for_signal()
    return 0
