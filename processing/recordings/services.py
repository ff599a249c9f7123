"""Finding, rerunning and voiding recordings."""

from collections.abc import Iterable
from typing import Any

from django.core.files import File
from django.db.models import Q, QuerySet

from audit.models import User
from common.errors import ConflictError, InputError
from processing import storage
from processing.analyses.settings import AnalysisSettings
from processing.jobs import enqueue
from processing.models import Analysis, Job, Recording, RecordingFile
from studies.access import Access
from studies.changes import Change, changing, fresh, require_reason
from studies.models import Reading, Study
from studies.oversight.consent import require_usable
from studies.readings.services import void_reading
from studies.roles import Action
from studies.sessions.services import refuse_observer

ANALYSIS_JOB = "analysis"


def visible_recordings(access: Access) -> QuerySet[Recording]:
    recordings = Recording.objects.select_related("session__subject", "device__model", "job")
    return access.unblinded(recordings, "session")


def visible_analyses(access: Access) -> QuerySet[Analysis]:
    analyses = Analysis.objects.select_related("recording__session__subject", "reading")
    return access.unblinded(analyses, "recording__session")


def visible_files(access: Access) -> QuerySet[RecordingFile]:
    return access.unblinded(RecordingFile.objects.all(), "recording__session")


def visible_jobs(access: Access) -> QuerySet[Job]:
    """The jobs of the recordings that a member sees, and all others if they may see results."""
    visible = Q(recordings__in=visible_recordings(access).values("pk"))
    if access.allows(Action.VIEW_RESULTS):
        visible |= Q(study=access.study)
    return access.study.jobs.filter(visible)


def has_simulated_recordings(study: Study) -> bool:
    recordings = Recording.objects.filter(session__subject__study=study, is_simulated=True)
    return recordings.exclude(state=Recording.State.VOID).exists()


def hand_out(user: User, file: RecordingFile) -> File:
    """Open a raw file for a member, and record the download in the audit trail."""
    session = file.recording.session
    require_usable(session.subject)
    stored = storage.open_checked(file)
    with changing(user, session, Action.VIEW) as change:
        refuse_observer(user, session, "download a recording")
        change.note("raw file downloaded", file.recording, sha256=file.sha256)
    return stored


def last_settings(recording: Recording) -> AnalysisSettings:
    """The settings last requested, with the method that was chosen automatically, if any."""
    settings = AnalysisSettings.from_json(recording.settings)
    if settings.method:
        return settings
    return settings.changed(method=recording.analyses.values_list("method", flat=True).last() or "")


def rerun_recording(
    user: User, recording: Recording, reason: str = "", **settings: Any
) -> Recording:
    """Queue a new analysis with the last settings, apart from the fields given here.

    The old analysis is kept, and its reading counts until the new one is saved. `reason` may be
    left out only while there is no analysis yet.
    """
    with changing(user, recording.session, Action.RECORD) as change:
        recording = fresh(recording)
        refuse_observer(user, recording.session, "rerun an analysis")
        require_usable(recording.session.subject)
        if recording.is_void:
            raise InputError("The recording is void. Upload it again to use it.")
        if recording.is_pending:
            raise ConflictError("The recording is being analysed. Wait until that has finished.")
        if recording.state == Recording.State.UNREADABLE and (
            holder := holder_of(recording.files.all(), recording, later_only=True)
        ):
            raise InputError(f"{holder} Analyse that recording instead.")
        reason = require_reason(reason) if recording.analyses.exists() else reason.strip()
        chosen = last_settings(recording).changed(**settings)
        chosen.check()
        recording.settings = chosen.to_json()
        return queue_analysis(change, recording, "analysis requested", reason)


def void_recording(user: User, recording: Recording, reason: str) -> Recording:
    """Keep a recording that does not belong here, but void its reading and free its files."""
    with changing(user, recording.session, Action.RECORD) as change:
        recording, reason = fresh(recording), require_reason(reason)
        refuse_observer(user, recording.session, "void a recording")
        if recording.is_void:
            raise ConflictError("The recording is already void.")
        void_readings(user, recording, reason)
        _drop_failed_job(recording)
        recording.state, recording.problem = Recording.State.VOID, reason
        return change.save(recording, "voided", reason)


def void_readings(user: User | None, recording: Recording, reason: str) -> None:
    for reading in Reading.objects.filter(analysis__recording=recording, void_reason=""):
        void_reading(user, reading, reason)


def queue_analysis(change: Change, recording: Recording, action: str, reason: str) -> Recording:
    _drop_failed_job(recording)
    recording.job = enqueue(change, ANALYSIS_JOB, reason=reason)
    recording.state, recording.problem = Recording.State.PENDING, ""
    return change.save(recording, action, reason)


def _drop_failed_job(recording: Recording) -> None:
    Job.objects.filter(pk=recording.job_id or 0, state=Job.State.FAILED).update(
        state=Job.State.DROPPED
    )


def holder_of(
    files: Iterable[RecordingFile], recording: Recording, *, later_only: bool = False
) -> str | None:
    """A sentence that names another recording in the study with one of these files, if any."""
    subject = recording.session.subject
    # Two WFDB records can have the same header.
    names = {file.sha256: file.name for file in files if not file.name.lower().endswith(".hea")}
    duplicates = RecordingFile.objects.filter(
        sha256__in=names, recording__session__subject__study=subject.study_id
    ).exclude(recording__state=Recording.State.VOID)
    duplicates = duplicates.exclude(
        recording__state=Recording.State.UNREADABLE, recording__analyses=None
    )
    if later_only:
        duplicates = duplicates.filter(recording__gt=recording.pk)
    if (duplicate := duplicates.first()) is None:
        return None
    other = duplicate.recording
    at_this_site = other.session.subject.site_id == subject.site_id
    where = f"for {other.session}, {other.step}" if at_this_site else "at another site"
    return f"{names[duplicate.sha256]} was already uploaded {where}."
