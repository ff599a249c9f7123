from typing import Any

from django.apps import AppConfig
from django.contrib.auth import signals
from django.db import connections
from django.db.models.signals import post_migrate

from audit import guards


def _install_guards(using: str, **kwargs: Any) -> None:
    if guards.TABLE in connections[using].introspection.table_names():
        guards.install(connections[using])


class AuditConfig(AppConfig):
    name = "audit"

    def ready(self) -> None:
        from audit import trail
        from audit.models import User
        from audit.sign_in import credentials

        User.save_with_trail = trail.save
        post_migrate.connect(_install_guards, sender=self)
        signals.user_logged_in.connect(credentials.note_sign_in)
        signals.user_logged_out.connect(credentials.note_sign_out)
        signals.user_login_failed.connect(credentials.note_failure)
