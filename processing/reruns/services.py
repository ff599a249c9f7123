"""Analysing all of a study's recordings again."""

from django.db.models import Max, QuerySet
from django.utils import timezone

from audit.models import User
from common.errors import InputError
from processing.dsp.registry import METHODS
from processing.models import Analysis, Recording, StudyRerun
from processing.recordings.services import rerun_recording
from processing.review.services import SETTLED_STATES
from studies.changes import changing, require_reason
from studies.models import Study
from studies.oversight.consent import usable
from studies.roles import Action


def latest_analyses(study: Study) -> QuerySet[Analysis]:
    """One for each recording that is not void and whose subject's data may be used."""
    of_study = Analysis.objects.filter(recording__session__subject__study=study)
    analyses = usable(of_study, "recording__session__subject")
    latest = analyses.order_by().values("recording").annotate(last=Max("pk")).values("last")
    return (
        Analysis.objects.filter(pk__in=latest)
        .exclude(recording__state=Recording.State.VOID)
        .select_related("recording__session__subject", "reading")
        .defer("result")
        .order_by("recording")
    )


def rerun_study(user: User, study: Study, reason: str, *, everything: bool = False) -> StudyRerun:
    """Analyse again whatever an older version of a method analysed, with the same settings."""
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
            why = rerun.skipped[0][1] if rerun.skipped else "All analyses are up to date."
            raise InputError(f"No recording was analysed again. {why}")
        return change.save(rerun, "created", reason)


def _obstacle(analysis: Analysis) -> str | None:
    if analysis.reading and analysis.reading.is_void:
        return "Its reading was voided, and a new analysis would make it count again."
    if analysis.recording.state not in SETTLED_STATES:
        return "Its last run did not produce an analysis."
    return None
