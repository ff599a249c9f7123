"""What the tests of a whole installation run inside it."""

import threading

from django.core.management import call_command
from django.db import connection
from django.test.utils import override_settings
from django.urls import reverse

from audit.models import User
from processing.models import Analysis, RecordingFile
from processing.storage import storage_name
from studies.equipment import services as equipment_services
from studies.models import Reading, Session, Study, Subject
from studies.subjects import services as subject_services
from tests.fixtures import client_for, make_team
from tests.validation.studies import fill_in_sequence, issued, signed
from tests.whole.populated import populate
from validation.models import Report
from validation.reports.exports import export_dossier

_stop = threading.Event()
_writers = []


def migrate_and_populate():
    call_command("migrate", verbosity=0)
    with override_settings(ALLOWED_HOSTS=["testserver"]):
        return populate().ids


def sign_a_pressure_study():
    team = make_team(title="Six simulated subjects", is_simulated=True)
    equipment_services.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    fill_in_sequence(team, 6)
    signed(team, issued(team))


def save_dossier(path):
    export = export_dossier(User.objects.get(username="investigator"), Report.objects.latest("pk"))
    with export.file as file:
        path.write_bytes(file.read())


def contents():
    """Each reading, with the raw file behind it where there is one."""
    files = dict(Analysis.objects.values_list("reading", "recording__sha256"))
    return [
        [str(reading), reading.values, reading.is_void, files.get(reading.pk)]
        for reading in Reading.objects.all()
    ]


def names_of_raw_files():
    return sorted({storage_name(file.sha256) for file in RecordingFile.objects.all()})


def screen(code):
    coordinator, site = User.objects.get(username="coordinator"), Study.objects.get().sites.first()
    return subject_services.screen_subject(coordinator, site, code=code).pk


def start_writing():
    def write():
        while not _stop.wait(0.005):
            screen(f"busy-{Subject.objects.count()}")
        connection.close()

    _writers.append(threading.Thread(target=write, daemon=True))
    _writers[-1].start()


def stop_writing():
    _stop.set()
    _writers.pop().join()
    return count_subjects()


def count_subjects():
    return Subject.objects.count()


def investigators_cookie():
    return client_for(User.objects.get(username="investigator")).cookies["sessionid"].value


def main_pages():
    study = Study.objects.get()
    routes = ("study", "subjects", "sessions", "recruitment", "results", "reports", "trail")
    rows = (*Subject.objects.all(), *Session.objects.all(), *Report.objects.all())
    return [reverse(name, args=[study.pk]) for name in routes] + [
        row.get_absolute_url() for row in rows
    ]
