"""What the fault tests do inside an installation, through `Installation.call`."""

from celery import current_app

from audit.accounts.tokens import issue_token
from audit.verification import trail_problems
from processing import storage
from processing.jobs import broker, enqueue
from processing.models import Queue, Recording
from studies.changes import changing
from studies.models import Reading, Study
from studies.roles import Action
from tests.faults.saboteur import QUICK_REPORT
from tests.fixtures import make_team
from validation.reports import files


def make_study(sessions):
    team = make_team("artery")
    return {
        "id": team.study.pk,
        "token": issue_token(team.coordinator, "tests"),
        "sessions": [team.session(f"SUBJECT-{number}").pk for number in range(sessions)],
    }


def outcome(study_id):
    """Each recording's analyses and readings, and all that `verify` would find."""
    recordings = Recording.objects.filter(session__subject__study=study_id)
    readings = Reading.objects.filter(session__subject__study=study_id)
    return {
        "analyses": {each.pk: each.analyses.count() for each in recordings},
        "pwv": [each.values["pwv"] for each in readings],
        "problems": [*trail_problems(), *storage.file_problems()],
    }


def send_message(job_id):
    broker.send(Queue.RECORDINGS, [job_id])


def waiting_messages():
    return broker.waiting_messages(Queue.RECORDINGS)


def empty_broker():
    with current_app.connection_for_write() as connection:
        return connection.default_channel.queue_purge(broker.queue_name(Queue.RECORDINGS))


def ask_for_report(study_id):
    with changing(None, Study.objects.get(pk=study_id), Action.VIEW) as change:
        return enqueue(change, QUICK_REPORT).pk


def keep_report_file():
    return files.keep(b"a report")


def errors_of_report_files(sha256):
    errors = []
    for use in (lambda: files.read(sha256), keep_report_file):
        try:
            use()
        except Exception as error:
            errors.append(type(error).__name__)
    return errors
