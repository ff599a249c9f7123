"""A reset link from the server's console, for when no administrator can sign in."""

from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from audit.accounts import services as account_services
from audit.models import User


class Command(BaseCommand):
    help = "End a user's password and print a one-time link with which they set a new one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--remove-authenticator", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        user = User.objects.filter(username=options["username"]).first()
        if user is None:
            raise CommandError(f"no account is named {options['username']}")
        reason = "Asked for at the server's console"
        if options["remove_authenticator"]:
            account_services.remove_authenticator(None, user, reason)
        user = account_services.reset_password(None, user, reason)
        self.stdout.write(
            (settings.PUBLIC_URL or "http://127.0.0.1:8000") + account_services.one_time_path(user)
        )
