"""The product's settings, with an analysis that misbehaves on demand."""

from pulsegrade.settings import *  # noqa: F403
from pulsegrade.settings import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.faults.saboteur.SaboteurConfig"]
