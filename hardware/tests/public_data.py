import os
from pathlib import Path

import pytest


def find_public_data(name: str) -> Path | None:
    """A folder of the test data beside the checkout. CI may not go without it."""
    folder = Path(__file__).resolve().parents[3] / "shared" / "data" / name
    if not folder.is_dir() and os.environ.get("CI"):
        pytest.fail(f"the public test data is not at ../shared/data/{name}")
    return folder if folder.is_dir() else None
