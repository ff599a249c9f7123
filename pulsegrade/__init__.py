"""The Python API, the command line and the Django project.

commands/   one module for each command
settings/   Django settings
demo/       the demo studies
backup/     backup, restore and verification of an installation
selfcheck/  known-answer cases
"""

import common  # noqa: F401  (keeps old import paths working)

__version__ = "0.1.0"
