import pytest
from django.db import transaction

from tests.whole.populated import populate


@pytest.fixture(scope="module")
def populated(django_db_setup, django_db_blocker):
    """Built once a module; each test's own changes are rolled back."""
    with django_db_blocker.unblock():
        whole_module = transaction.atomic()
        whole_module.__enter__()
        try:
            built = populate()
        except BaseException:
            transaction.set_rollback(True)
            whole_module.__exit__(None, None, None)
            raise
    yield built
    with django_db_blocker.unblock():
        transaction.set_rollback(True)
        whole_module.__exit__(None, None, None)
