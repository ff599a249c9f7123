"""Starting Django from a command."""

import os


def start_django() -> None:
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pulsegrade.settings")
    django.setup()
