"""Loading the demo studies that a data folder does not hold yet."""

from collections.abc import Callable

from django.db import transaction

from pulsegrade.demo import blood_pressure, pulse_wave_velocity, ten_subjects
from pulsegrade.demo.accounts import Staff
from studies.models import Study

DEMOS = (ten_subjects, blood_pressure, pulse_wave_velocity)


def load_studies(staff: Staff, announce: Callable[[str], None]) -> list[Study]:
    """Each is loaded whole or not at all, so an interrupted demo can simply be started again."""
    studies = Study.objects.filter(members__user=staff["coordinator"]).order_by("pk")
    for demo in DEMOS:
        if not studies.filter(title=demo.TITLE).exists():
            announce(f"Loading: {demo.TITLE}")
            with transaction.atomic():
                demo.load(staff)
    return [studies.filter(title=demo.TITLE)[0] for demo in DEMOS]
