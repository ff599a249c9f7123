"""The product's settings on a throw-away data folder."""

import atexit
import os
import shutil
import tempfile

os.environ["PULSEGRADE_HOME"] = tempfile.mkdtemp(prefix="pulsegrade-tests-")
atexit.register(shutil.rmtree, os.environ["PULSEGRADE_HOME"], ignore_errors=True)

from pulsegrade.settings import *  # noqa: E402, F403
from pulsegrade.settings import DATABASES, PULSEGRADE_HOME  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Static files are looked up when asked for, not listed anew for every test client.
WHITENOISE_AUTOREFRESH = True

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # On disk, so that threads and the live server each get a connection of their own.
    DATABASES["default"]["TEST"] = {"NAME": PULSEGRADE_HOME / "tests.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
