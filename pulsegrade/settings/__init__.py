"""Django settings. Whatever differs between installations comes from the environment."""

from pulsegrade.settings.application import *  # noqa: F403
from pulsegrade.settings.logs import *  # noqa: F403
from pulsegrade.settings.security import *  # noqa: F403
from pulsegrade.settings.services import *  # noqa: F403
