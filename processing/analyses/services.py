"""Choosing a device's method, and saving an analysis with the reading that follows from it."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError
from processing.analyses.computation import AnalysisOutcome, analyse
from processing.analyses.settings import (
    SUBJECT_PARAMETERS,
    AnalysisSettings,
    subject_parameters,
    timings_sought,
)
from processing.dsp.registry import METHODS
from processing.jobs import JobKind, Progress
from processing.models import Analysis, Job, Queue, Recording
from processing.recordings.channels import describe_channels, unit_delays
from processing.recordings.services import ANALYSIS_JOB, void_readings
from studies.changes import Change, changing, fresh
from studies.measures import MEASURES, problems_with
from studies.models import Protocol, Reading, Session, Study, StudyDevice
from studies.oversight.consent import usable
from studies.readings.services import store_reading
from studies.roles import Action
from studies.setup.services import revise_protocol

_COPIED = ("method", "version", "parameters", "channels", "usable", "values")


def _compute(job: Job, progress: Progress) -> tuple[Recording, AnalysisOutcome] | None:
    related = ("session__subject", "session__protocol", "device__model", "unit")
    recording = job.recordings.select_related(*related).get()
    return None if recording.is_void else (recording, analyse(recording, progress))


def _save(job: Job, computed: tuple[Recording, AnalysisOutcome] | None) -> None:
    """Other writers wait meanwhile, so the rows that `_compute` fetched are used again."""
    if computed is None:
        return
    recording, outcome = computed
    with changing(None, recording.session, Action.RECORD) as change:
        # Being voided is all that can happen to a pending recording.
        if not job.recordings.filter(state=Recording.State.PENDING).exists():
            return
        recording.state, recording.problem = outcome.state, outcome.problem
        if content := outcome.content:
            recording.is_simulated |= content.simulated
            recording.warnings = list(content.warnings)
            recording.channels = describe_channels(content)
        if outcome.result:
            recording.problem = _add_analysis(change, job, recording, outcome).reason
        change.save(recording, "analysed" if outcome.result else "not analysed")


def _add_analysis(
    change: Change, job: Job, recording: Recording, outcome: AnalysisOutcome
) -> Analysis:
    result, settings = outcome.result, recording.settings
    analysis = Analysis(
        recording=recording,
        number=recording.analyses.count() + 1,
        job=job,
        requested_by_id=job.requested_by_id,
        request_reason=job.arguments["reason"],
        created_at=timezone.now(),
        package=result.get("package", ""),
        input_sha256=recording.sha256,
        rate_hz=settings.get("rate_hz"),
        unit_delays_ms=dict(outcome.unit_delays_ms),
        excluded=settings.get("excluded", []),
        moved_marks=settings.get("moved_marks", []),
        reason=outcome.problem,
        warnings=list(outcome.warnings),
        result=result,
        **{name: result[name] for name in _COPIED},
    )
    if analysis.number > 1:
        void_readings(None, recording, f"Superseded by analysis {analysis.number}.")
    if analysis.usable:
        _add_reading(change, analysis)
    return change.save(analysis, "created", analysis.request_reason)


def _add_reading(change: Change, analysis: Analysis) -> None:
    recording = analysis.recording
    definition = recording.session.protocol.definition
    found = {
        key: analysis.values[measure.analysis_value]
        for key, measure in MEASURES.items()
        if measure.analysis_value in analysis.values
    }
    timings = [key for key in timings_sought(definition, recording.device) if key in found]
    needed = timings if timings and "sbp" not in found else definition.measures
    values = {
        key: value
        for key, value in found.items()
        if key in needed or (key in ("pulse", "ptt") and not MEASURES[key].problem_with(value))
    }
    missing = [_why_missing(key, analysis) for key in needed if key not in values]
    if analysis.result["notes"].get("clock") == "not shared":
        analysis.reason = (
            "the files have no common clock; state how they line up in time under "
            "“Change how it is read”"
        )
    elif problems := problems_with(values):
        texts = [f"{MEASURES[key].label} {text}" for key, text in problems.items()]
        analysis.reason = f"the result is implausible: {'; '.join(texts)}"
    elif len(missing) == len(needed):
        analysis.reason = "; ".join(missing)
    else:
        analysis.warnings += missing
        analysis.reading = store_reading(
            change,
            recording.session,
            recording.step,
            values,
            origin=Reading.Origin.COMPUTED,
            device=recording.device,
            unit=recording.unit,
            taken_at=recording.taken_at,
            is_simulated=recording.is_simulated,
            reason=analysis.request_reason,
            repeat_reason=recording.repeat_reason,
        )


def _why_missing(key: str, analysis: Analysis) -> str:
    if key == "pwv" and "ptt_ms" in analysis.values:
        return "PWV needs the subject's path length; enter it, then analyse again"
    recording = analysis.recording
    if key == "sbp" and timings_sought(recording.session.protocol.definition, recording.device):
        return f"{analysis.method} gave no timing, for which it needs an ECG"
    return f"{analysis.method} gave no {MEASURES[key].label}"


def _mark_failed(job: Job) -> None:
    if recording := job.recordings.first():
        with changing(None, recording.session, Action.RECORD) as change:
            recording = fresh(recording)
            if recording.is_pending:
                recording.state = Recording.State.FAILED
                recording.problem = f"{recording.name}: {job.message}"
                change.save(recording, "not analysed")


def _mark_pending(job: Job) -> None:
    recording = job.recordings.filter(state=Recording.State.FAILED).first()
    if recording is None:
        raise ConflictError("Its recording has been voided or analysed again since.")
    with changing(None, recording.session, Action.RECORD) as change:
        recording.state, recording.problem = Recording.State.PENDING, ""
        change.save(recording, "analysis requested")


ANALYSIS = JobKind(
    ANALYSIS_JOB,
    "Analysis of a recording",
    Queue.RECORDINGS,
    Action.RECORD,
    compute=_compute,
    save=_save,
    on_failure=_mark_failed,
    on_retry=_mark_pending,
)


def what_changed(analysis: Analysis) -> str | None:
    """What was corrected after an analysis that used it, so that its values are out of date."""
    recording = analysis.recording
    if analysis.method in METHODS:
        now = subject_parameters(METHODS[analysis.method], recording.session)
        if _distances(now) != _distances(analysis.parameters):
            return "the subject's path length"
    return "the unit's delays" if unit_delays(recording) != analysis.unit_delays_ms else None


def _distances(parameters: Mapping[str, Any]) -> list[float | None]:
    return [parameters.get(name) for name in SUBJECT_PARAMETERS if name.endswith("_mm")]


def lock_blockers(study: Study) -> Iterator[str]:
    if count := study.jobs.filter(queue=Queue.RECORDINGS, state__in=Job.PENDING).count():
        yield f"{count} {'recording is' if count == 1 else 'recordings are'} still being analysed."
    analyses = usable(Analysis.objects.all(), "recording__session__subject")
    counting = analyses.filter(
        recording__session__subject__study=study, reading__void_reason=""
    ).select_related(
        "recording__session__subject", "recording__session__protocol", "recording__unit"
    )
    if outdated := [each.recording for each in counting.defer("result") if what_changed(each)]:
        yield f"A path length or a unit's delays changed after analysis. Rerun {_named(outdated)}."
    recordings = usable(Recording.objects.filter(session__subject__study=study), "session__subject")
    if stuck := list(recordings.filter(state__in=Recording.STUCK)):
        yield f"Some recordings need an answer or have failed. Analyse or void {_named(stuck)}."


def _named(recordings: list[Recording]) -> str:
    more = f" and {len(recordings) - 5} more" if len(recordings) > 5 else ""
    return "; ".join(f"{each.session}, {each.step}" for each in recordings[:5]) + more


def pending_steps(session: Session) -> list[tuple[str, int]]:
    pending = session.recordings.filter(state=Recording.State.PENDING)
    return list(pending.values_list("step", "device"))


def set_analysis(
    user: User,
    device: StudyDevice,
    settings: AnalysisSettings,
    reason: str = "",
    fingerprint: str | None = None,
) -> Protocol:
    """Sessions keep the protocol version that they were opened under."""
    with changing(user, device.study, Action.SET_UP) as change:
        if settings.excluded or settings.moved_marks:
            raise FieldsError({"excluded": "Exclusions and marks belong to one recording."})
        settings.check()
        by_device = change.study.current_protocol().definition.analysis
        by_device = {**by_device, str(device.pk): settings.to_json()}
        kept = {key: chosen for key, chosen in by_device.items() if chosen}
        return revise_protocol(user, change.study, {"analysis": kept}, reason, fingerprint)
