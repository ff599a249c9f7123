"""The Celery app. Its settings are those of Django that begin with CELERY_."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pulsegrade.settings")

app = Celery("pulsegrade", include=["processing.jobs.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
