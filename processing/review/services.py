"""Correcting one analysis, and rerunning all those of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import Max, QuerySet
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, InputError
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import METHODS, find_method
from processing.models import Analysis, Recording, StudyRerun
from processing.services.recordings import rerun_recording
from studies.changes import changing, fresh, require_reason
from studies.models import Study
from studies.roles import Action

_SETTLED = (Recording.State.ANALYSED, Recording.State.UNUSABLE)


def correct_analysis(
    user: User,
    analysis: Analysis,
    reason: str,
    *,
    seen_job: int,
    parameters: Mapping[str, Any],
    excluded: Sequence[ExcludedStretch],
    moved_marks: Sequence[MovedMark],
) -> Recording:
    """Queue a new analysis like `analysis`, which may be an old one, but with these corrections.

    `seen_job` is the recording's job at the time that the reviewer opened it.
    """
    with changing(user, analysis.recording.session, Action.RECORD):
        recording = fresh(analysis.recording)
        if recording.job_id != seen_job:
            raise ConflictError(
                "Someone ran this recording again while you were reviewing it, so nothing was "
                "saved. Open it again to see their analysis."
            )
        _check_marks(analysis, moved_marks)
        settings: dict[str, Any] = {"method": analysis.method, "rate_hz": analysis.rate_hz}
        if recording.state not in _SETTLED or analysis != recording.latest_analysis():
            settings["roles"] = {
                role: [each["index"] for each in used] for role, used in analysis.channels.items()
            }
        return rerun_recording(
            user,
            recording,
            reason,
            parameters=dict(parameters),
            excluded=excluded,
            moved_marks=moved_marks,
            **settings,
        )


def _check_marks(analysis: Analysis, marks: Sequence[MovedMark]) -> None:
    method = find_method(analysis.method)
    for mark in marks:
        if mark.event not in method.event_roles or mark.event in method.fixed_events:
            raise InputError(f"{method.name} has no movable marks of the kind {mark.event!r}.")


def latest_analyses(study: Study) -> QuerySet[Analysis]:
    """Of each recording that is not void."""
    analyses = Analysis.objects.filter(recording__session__subject__study=study)
    latest = analyses.order_by().values("recording").annotate(last=Max("pk")).values("last")
    return (
        Analysis.objects.filter(pk__in=latest)
        .exclude(recording__state=Recording.State.VOID)
        .select_related("recording__session__subject", "reading")
        .defer("result")
        .order_by("recording")
    )


def rerun_study(user: User, study: Study, reason: str, *, everything: bool = False) -> StudyRerun:
    """Analyse again what an older version analysed, with the same settings and corrections."""
    with changing(user, study, Action.SET_UP) as change:
        reason = require_reason(reason)
        rerun = StudyRerun(study=study, requested_by=user, reason=reason, created_at=timezone.now())
        for analysis in latest_analyses(study):
            method = METHODS.get(analysis.method)
            if method and method.version == analysis.version and not everything:
                continue
            if obstacle := _obstacle(analysis):
                rerun.skipped.append([analysis.pk, obstacle])
                continue
            try:
                queued = rerun_recording(user, analysis.recording, reason)
            except InputError as error:
                rerun.skipped.append([analysis.pk, str(error)])
            else:
                rerun.queued.append([analysis.pk, queued.job_id])
        if not rerun.queued:
            why = rerun.skipped[0][1] if rerun.skipped else "None has an older analysis."
            raise InputError(f"No recording was run again. {why}")
        return change.save(rerun, "created", reason)


def _obstacle(analysis: Analysis) -> str | None:
    if analysis.reading and analysis.reading.is_void:
        return "Its reading was voided, and a new analysis would make it count again."
    if analysis.recording.state not in _SETTLED:
        return "Its last run has not ended in an analysis."
    return None
