"""`pulsegrade first-account NAME`: create the administrator's account without a browser."""

import argparse
import sys
from getpass import getpass

from common.errors import InputError
from pulsegrade.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("username", metavar="USERNAME", help="the name used to sign in")
    parser.add_argument(
        "--family-name", required=True, metavar="NAME", help="printed with each signature"
    )
    parser.add_argument("--given-name", default="", metavar="NAME")
    parser.add_argument("--email", default="", metavar="ADDRESS")
    parser.add_argument(
        "--password-stdin",
        action="store_true",
        help="read the password from the first line of standard input instead of asking for it",
    )


def run(args: argparse.Namespace) -> int:
    start_django()
    from audit.accounts.forms import FirstAccountForm
    from audit.accounts.services import create_first_account, require_no_account
    from pulsegrade.server import migrate

    migrate()
    require_no_account()
    password, repeated = _read_password(args.password_stdin)
    form = FirstAccountForm(
        {
            "username": args.username,
            "first_name": args.given_name,
            "last_name": args.family_name,
            "email": args.email,
            "new_password1": password,
            "new_password2": repeated,
        }
    )
    if not form.is_valid():
        problems = (
            f"{each.label}: {' '.join(map(str, each.errors))}" for each in form if each.errors
        )
        raise InputError(" ".join(problems))
    identity = {name: value for name, value in form.cleaned_data.items() if "password" not in name}
    user = create_first_account(password, **identity)
    print(f"The administrator account {user.username} has been created.")
    return 0


def _read_password(from_stdin: bool) -> tuple[str, str]:
    if from_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
        return password, password
    if not sys.stdin.isatty():
        raise InputError("there is no terminal to ask for a password; use --password-stdin")
    return getpass("Password: "), getpass("Confirm password: ")
