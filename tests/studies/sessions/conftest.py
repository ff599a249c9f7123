from datetime import timedelta

import pytest
from django.utils import timezone


@pytest.fixture
def ticking_clock(monkeypatch):
    """Call it to let a rest period pass at once."""
    real_now, passed = timezone.now, []
    monkeypatch.setattr(timezone, "now", lambda: real_now() + timedelta(seconds=sum(passed)))
    return lambda seconds=65: passed.append(seconds)
