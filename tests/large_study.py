"""A simulated study of any size, built inside an `Installation` for the page benchmark."""

from django.db import transaction
from django.utils import timezone

from audit import trail
from audit.models import TrailEntry
from audit.verification import trail_problems
from studies.models import Reading, Session
from tests.fixtures import client_for, make_team
from tests.validation.studies import fill_in_sequence


@transaction.atomic
def build(subjects, trail_entries, users):
    team = make_team(is_simulated=True)
    fill_in_sequence(team, subjects)
    _pad_trail(team, trail_entries)
    for number in range(users):
        team.member(f"user-{number}", "coordinator")
        team.session(f"live-{number}")


def _pad_trail(team, length):
    """With copies of its own entries as events, properly chained, far faster than one by one."""
    chain = trail.lock_chain(team.study.pk)
    samples = list(TrailEntry.objects.filter(chain=chain.number))
    entries = []
    while chain.length < length:
        sample = samples[chain.length % len(samples)]
        content = sample.content() | {
            "position": chain.length + 1,
            "at": timezone.now(),
            "previous_hash": chain.last_hash,
            "changes_json": "{}",
            "details_json": sample.changes_json,
        }
        entries.append(entry := TrailEntry(**content))
        entry.hash = entry.expected_hash()
        chain.length, chain.last_hash = entry.position, entry.hash
    TrailEntry.objects.bulk_create(entries, 500)
    chain.save()


def seats():
    """For each user: a signed-in cookie and an open session of their own."""
    found = []
    for session in Session.objects.filter(closed_at=None).order_by("pk"):
        study, number = session.subject.study, session.subject.code.removeprefix("live-")
        user = study.members.get(user__username=f"user-{number}").user
        reading = Reading.objects.filter(session__subject__code=f"S{int(number) + 1}").first()
        found.append(
            {
                "cookie": client_for(user).cookies["sessionid"].value,
                "study": study.pk,
                "device": study.devices.get(role="test").pk,
                "session": session.pk,
                "subject": reading.session.subject_id,
                "reading": reading.pk,
            }
        )
    return found


def typed_readings_and_problems():
    return Reading.objects.exclude(origin="imported").count(), list(trail_problems())
