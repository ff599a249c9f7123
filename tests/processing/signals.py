"""Uploading a simulated recording, and running its analysis in this process."""

from django.core.files.base import ContentFile

from processing.jobs import run_pending_jobs
from processing.uploads.services import accept_recording
from tests.pulses import two_pulses_csv


def upload(team, session, content=None, step="T1", name="pulse.csv", *, run=True, **options):
    files = [ContentFile(two_pulses_csv() if content is None else content, name)]
    recording = accept_recording(team.technician, session, step, files, **options).recording
    return finished(recording) if run else recording


def finished(recording):
    run_pending_jobs()
    recording.refresh_from_db()
    return recording
