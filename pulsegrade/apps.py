from importlib import import_module

from django.apps import AppConfig


class PulsegradeConfig(AppConfig):
    name = "pulsegrade"

    def ready(self) -> None:
        # Lower apps send their messages through Celery's default app.
        import_module("pulsegrade.celery")
