import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.fixtures", "tests.browser", "tests.plugins"]

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The public test data beside the checkout."""
    if not SHARED_DATA.is_dir():
        message = "the public test data is not at ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(message)
        pytest.skip(message)
    return SHARED_DATA


def pytest_addoption(parser):
    parser.addoption(
        "--database-only", action="store_true", help="only tests that use the database"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("database_only"):
        items[:] = [
            item
            for item in items
            if item.get_closest_marker("django_db") or "django_db_setup" in item.fixturenames
        ]
