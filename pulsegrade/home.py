"""The data folder, and the secret key that lives in it."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def data_folder() -> Path:
    return Path(os.environ.get("PULSEGRADE_HOME") or "~/.pulsegrade").expanduser().resolve()


def secret_key(home: Path) -> str:
    """Read the installation's key, making it on first use."""
    path = home / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(64))
            draft.flush()
            # A link never replaces a file, so processes that start together agree on one key.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()
