import hashlib
import json

import pytest
from django.db import DatabaseError, connection, transaction

from audit import trail
from audit.models import TrailEntry
from audit.models.tracked import UntrackedChangeError
from audit.verification import trail_problems
from studies.models import Reading, Subject
from studies.readings import services as reading_services
from tests.fixtures import drop_trail_guards


def sql(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)


@pytest.fixture
def reading(team):
    return reading_services.enter_reading(
        team.technician, team.session(), "T0", {"sbp": 120, "dbp": 80}
    )


def test_each_hash_covers_its_entry_and_the_one_before(team, reading):
    previous = "0" * 64
    for entry in TrailEntry.objects.filter(chain=team.study.pk):
        text = json.dumps(entry.content(), sort_keys=True, separators=(",", ":"))
        assert entry.content()["previous_hash"] == previous
        assert entry.hash == hashlib.sha256(text.encode()).hexdigest()
        previous = entry.hash
    assert previous != "0" * 64
    assert not list(trail_problems())


@pytest.mark.parametrize(
    "statement", ["UPDATE audit_trailentry SET reason = 'x'", "DELETE FROM audit_trailentry"]
)
def test_the_database_refuses_to_change_the_trail(reading, statement):
    with pytest.raises(DatabaseError, match="audit trail cannot be changed"), transaction.atomic():
        sql(statement)


def test_rows_cannot_change_behind_the_trail(reading):
    for attempt in (
        reading.save,
        reading.delete,
        lambda: Reading.objects.update(step="T1"),
        lambda: reading.session.readings.all().delete(),
        lambda: Subject.objects.bulk_create([]),
    ):
        with pytest.raises(UntrackedChangeError):
            attempt()


def test_a_change_that_fails_leaves_no_entry(team, reading):
    before = TrailEntry.objects.count()
    with pytest.raises(ZeroDivisionError), transaction.atomic():
        reading_services.void_reading(team.technician, reading, "Wrong arm")
        _ = 1 / 0
    assert TrailEntry.objects.count() == before
    assert trail.history(reading).count() == 1


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE audit_trailentry SET actor = 'monitor' WHERE position = 3", "entry 3 was altered"),
        ("DELETE FROM audit_trailentry WHERE position = 4", "entries 4 to 4 are missing"),
        ("DELETE FROM audit_trailentry WHERE action = 'reading entered'", "not as recorded"),
        ("DELETE FROM audit_trailentry", "entries are missing"),
        ("UPDATE audit_trailentry SET changes_json = '[1]'", "cannot be read"),
        ("""UPDATE studies_reading SET "values" = '{"sbp": 121, "dbp": 80}'""", "the trail says"),
        ("UPDATE studies_subject SET age = 45", "age is 45, but the trail says 44"),
        ("DELETE FROM studies_reading", "is in the trail but was deleted"),
    ],
)
def test_tampering_is_found(reading, statement, finding):
    drop_trail_guards()
    sql(statement)
    problems = list(trail_problems())
    assert any(finding in problem for problem in problems), problems
    assert any("trigger" in problem for problem in problems)


def test_each_action_of_a_chain_is_listed_once(team, reading):
    entries = TrailEntry.objects.filter(chain=team.study.pk)
    assert sorted(trail.actions_in(team.study.pk)) == sorted({each.action for each in entries})
    assert trail.actions_in(team.study.pk + 1) == []


def test_a_row_slipped_in_is_found(team):
    sql(
        "INSERT INTO studies_site (study_id, name, address, time_zone) "
        "VALUES (%s, 'Hidden', '', 'UTC')",
        team.study.pk,
    )
    assert [problem.split(" ", 2)[2] for problem in trail_problems()] == [
        "has no entry in the trail"
    ]
