import pytest
from django.core.files.base import ContentFile

from processing.continuous import services
from processing.jobs import run_pending_jobs
from studies.sessions.services import close_session
from studies.setup.services import revise_protocol
from tests.fixtures import make_team


def rates_file(values, name="rates.csv", start_s=0):
    rows = "".join(f"{start_s + second},{value}\n" for second, value in enumerate(values))
    return ContentFile(f"time_s,pulse\n{rows}".encode(), name)


def add(team, session, device, file, **options):
    series = services.add_series(team.technician, session, device, [file], **options)
    run_pending_jobs()
    series.refresh_from_db()
    return series


def measure(team, code, error=lambda second: 1):
    """A minute of heart rates, which gives twelve epochs."""
    session, rates = team.session(code), [58 + 3 * int(code) + second // 5 for second in range(60)]
    add(team, session, team.reference, rates_file(rates, f"ecg-{code}.csv"))
    shown = [rate + error(second) if error(second) else "" for second, rate in enumerate(rates)]
    series = add(team, session, team.test, rates_file(shown, f"watch-{code}.csv"))
    close_session(team.technician, session)
    return series


@pytest.fixture
def wearable_team(db):
    team = make_team("wearable-heart-rate")
    grading = {**team.study.current_protocol().definition.grading, "least_subjects": 2}
    revise_protocol(team.coordinator, team.study, {"grading": grading})
    return team
