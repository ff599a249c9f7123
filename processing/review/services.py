"""Correcting one analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

from audit.models import User
from common.errors import ConflictError, InputError
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import find_method
from processing.models import Analysis, Recording
from processing.recordings.services import rerun_recording
from studies.changes import changing, fresh
from studies.roles import Action

SETTLED_STATES = (Recording.State.ANALYSED, Recording.State.UNUSABLE)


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
                "Someone analysed this recording again while you were reviewing it, so nothing "
                "was saved. Open it again to see their analysis."
            )
        _check_marks(analysis, moved_marks)
        settings: dict[str, Any] = {"method": analysis.method, "rate_hz": analysis.rate_hz}
        if recording.state not in SETTLED_STATES or analysis != recording.latest_analysis():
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
