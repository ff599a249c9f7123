"""Every change to a continuous session."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.core.files import File
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from processing import storage
from processing.continuous import files as series_files
from processing.continuous.comparisons import input_of, reference_of
from processing.continuous.jobs import ALIGN_JOB, READ_JOB, with_correction
from processing.jobs import enqueue
from processing.models import Alignment, Job, Recording, Series, SeriesStretch
from processing.series import alignment
from processing.series.alignment import METHODS, ClockCorrection, TimeMap
from processing.series.data import phase_name
from processing.series.options import SeriesOptions
from processing.series.pairing import PairingPlan
from processing.uploads.services import describe_files
from studies.changes import Change, changing, fresh, require_reason
from studies.models import Protocol, Session, Study, StudyDevice
from studies.oversight.consent import require_usable, usable
from studies.protocols.continuous import SECTION, is_continuous
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action
from studies.sessions.services import refuse_observer
from studies.setup.services import revise_protocol
from studies.subjects.services import require_consent

ESTIMATED_ON_REQUEST = "The offset was estimated from the beat intervals at the user's request."


def set_plan(
    user: User, study: Study, plan: PairingPlan, reason: str = "", fingerprint: str | None = None
) -> Protocol:
    """Make the protocol a continuous one, or change how its series are paired."""
    if plan.epoch_s is None:
        raise FieldsError({"epoch_s": "The protocol must fix the length of an epoch."})
    sections = study.current_protocol().definition.sections_with(SECTION, plan.to_json())
    return revise_protocol(user, study, {"sections": sections}, reason, fingerprint)


def add_series(
    user: User,
    session: Session,
    device: StudyDevice,
    files: Sequence[File] = (),
    *,
    same_files_as: Series | Recording | None = None,
    is_simulated: bool = False,
    reason: str = "",
    **options: Any,
) -> Series:
    """Store a device's files and queue their reading. `options` are those of `SeriesOptions`.

    Replacing a series needs a reason, and so does a file that another session already has.
    """
    if bool(files) == bool(same_files_as):
        raise FieldsError({"files": "Either choose files, or use those of an earlier upload."})
    described = _files_of(same_files_as, session) if same_files_as else _described(files)
    hashes = "".join(sorted(f"{file['sha256']}\n" for file in described))
    series = Series(
        session=session,
        device=device,
        name=described[0]["name"],
        files=described,
        input_sha256=hashlib.sha256(hashes.encode()).hexdigest(),
        options=SeriesOptions(**options).to_json(),
        is_simulated=is_simulated or bool(same_files_as and same_files_as.is_simulated),
        uploaded_by=user,
        repeat_reason=reason.strip(),
    )
    # Checked twice: a refusal must leave no file, and no writer should wait while files are stored.
    with changing(user, session, Action.RECORD) as change:
        _check_new(change, series)
    for file, row in zip(files, described, strict=False):
        storage.keep(file, row["sha256"])
    with changing(user, session, Action.RECORD) as change:
        if same := _check_new(change, series):
            return same
        for earlier in session.series.filter(device=device, void_reason=""):
            if earlier.state != Series.State.UNREADABLE:
                earlier.void_reason = f"Replaced: {series.repeat_reason}"
                change.save(earlier, "voided", earlier.void_reason)
        series.uploaded_at, series.job = timezone.now(), enqueue(change, READ_JOB)
        series.is_simulated |= change.study.is_simulated
        return change.save(series, "series uploaded", series.repeat_reason)


def _described(files: Sequence[File]) -> list[dict[str, str]]:
    return [{"name": row.name, "sha256": row.sha256} for row in describe_files(files)]


def _files_of(earlier: Series | Recording, session: Session) -> list[dict[str, str]]:
    if earlier.session_id != session.pk:
        raise FieldsError({"same_files_as": "Those files belong to another session."})
    if isinstance(earlier, Series):
        return list(earlier.files)
    rows = earlier.files.filter(is_attachment=False)
    return [{"name": row.name, "sha256": row.sha256} for row in rows]


def _check_new(change: Change, series: Series) -> Series | None:
    """Refuse an upload that is not allowed, or return the series that it duplicates."""
    session, definition = fresh(series.session), change.study.current_protocol().definition
    refuse_observer(change.user, session, "upload a series")
    require_consent(session.subject)
    require_usable(session.subject)
    if not is_continuous(definition):
        raise InputError(
            "The protocol does not use series. Set the length of its epochs on the protocol's page."
        )
    if series.device.study_id != change.study.pk or series.device.role not in (REFERENCE, TEST):
        raise FieldsError({"device": "Choose the reference or a test device of this study."})
    series.measures = list(definition.measures)
    standing = Series.objects.filter(void_reason="").exclude(state=Series.State.UNREADABLE)
    own = standing.filter(session=session, device=series.device).last()
    settings = ("input_sha256", "options", "measures")
    if own and all(getattr(own, name) == getattr(series, name) for name in settings):
        return own
    if own and not series.repeat_reason:
        text = (
            f"{series.device} already has a series in this session. To replace it, give a reason."
        )
        raise FieldsError({"reason": text})
    copies = standing.filter(session__subject__study=change.study, input_sha256=series.input_sha256)
    if not series.repeat_reason and copies.exclude(session=session).exists():
        text = "Another session already has these files. To use them here as well, give a reason."
        raise FieldsError({"reason": text})
    return None


def void_series(user: User, series: Series, reason: str) -> Series:
    with changing(user, series.session, Action.RECORD) as change:
        series = fresh(series)
        refuse_observer(user, series.session, "void a series")
        if series.void_reason:
            raise ConflictError("The series is already void.")
        series.void_reason = require_reason(reason)
        return change.save(series, "voided", series.void_reason)


def align_series(
    user: User,
    series: Series,
    method: str,
    *,
    offset_s: float | None = None,
    drift_ppm: float | None = None,
    reason: str = "",
) -> Alignment:
    """Use the clocks, estimate the offset, or set it. Only an estimate needs no reason."""
    if method not in METHODS:
        raise FieldsError({"method": f"Choose one of: {', '.join(METHODS)}."})
    with changing(user, series.session, Action.RECORD):
        series = fresh(series)
        reference = _reference_for(user, series)
    own, other = (series_files.load_values(each.sha256) for each in (reference, series))
    if method == "manual":
        if offset_s is None:
            raise FieldsError({"offset_s": "Enter the offset in seconds."})
        correction = ClockCorrection("manual", offset_s, drift_ppm or 0.0)
    elif offset_s is not None or drift_ppm:
        raise FieldsError({"offset_s": "An offset and a drift can be entered only manually."})
    else:
        correction = (alignment.use_clocks if method == "clocks" else alignment.estimate)(
            own, other
        )
    alignment.require_overlap(own, other, TimeMap.of(own, other, correction))
    reason = require_reason(reason.strip() or ESTIMATED_ON_REQUEST * (method == "estimated"))
    with changing(user, series.session, Action.RECORD) as change:
        if _reference_for(user, series) != reference:
            raise ConflictError("The reference was replaced in the meantime. Align it again.")
        row = with_correction(
            Alignment(series=series, reference=reference, reason=reason), correction
        )
        last = series.alignments.filter(reference=reference).last()
        compared = ("method", "offset_s", "drift_ppm", "problem")
        if last and all(getattr(last, name) == getattr(row, name) for name in compared):
            return last
        return change.save(row, "aligned", reason)


def _reference_for(user: User, series: Series) -> Series:
    refuse_observer(user, series.session, "align a series")
    require_usable(series.session.subject)
    reference = reference_of(series.session)
    if reference is None or reference == series or not fresh(series).is_usable:
        raise InputError("Aligning needs a series from the reference and one from a test device.")
    return reference


def mark_stretch(
    user: User,
    session: Session,
    kind: str,
    start_s: float,
    end_s: float,
    *,
    label: str = "",
    reason: str = "",
) -> SeriesStretch:
    """Label a phase or activity, or exclude a stretch from the analysis."""
    with changing(user, session, Action.RECORD) as change:
        refuse_observer(user, session, "mark a stretch")
        require_usable(session.subject)
        _check_span(session, start_s, end_s)
        is_phase, label = kind == SeriesStretch.Kind.PHASE, phase_name(label)
        if is_phase and not label:
            raise FieldsError({"label": "Name the phase or activity."})
        if is_phase and "calib" in "".join(
            filter(str.isalnum, label)
        ):  # That would exclude it without a reason.
            raise FieldsError({"label": "The protocol sets the time of calibration."})
        reason = reason.strip() if is_phase else require_reason(reason)
        row = SeriesStretch(session=session, kind=kind, start_s=start_s, end_s=end_s, reason=reason)
        row.label = label * is_phase
        return change.save(row, "phase labelled" if is_phase else "stretch excluded", reason)


def _check_span(session: Session, start_s: float, end_s: float) -> None:
    if (reference := reference_of(session)) is None:
        raise InputError("Upload the reference's series first, because times are counted on it.")
    if not -math.inf < start_s < end_s < math.inf:
        raise FieldsError({"end_s": "The stretch must end after it starts."})
    data = series_files.load_values(reference.sha256)
    if end_s <= data.start_s or start_s >= data.end_s:
        span = f"{data.start_s:.0f} to {data.end_s:.0f} s"
        raise FieldsError(
            {"start_s": f"The stretch lies outside the reference, which runs from {span}."}
        )


def void_stretch(user: User, stretch: SeriesStretch, reason: str) -> SeriesStretch:
    with changing(user, stretch.session, Action.RECORD) as change:
        stretch = fresh(stretch)
        refuse_observer(user, stretch.session, "remove a stretch")
        if stretch.void_reason:
            raise ConflictError("The stretch has already been removed.")
        stretch.void_reason = require_reason(reason)
        return change.save(stretch, "voided", stretch.void_reason)


def hand_out(user: User, series: Series, file: Mapping[str, Any]) -> File:
    """Open one of a series' files for a member, and record the download in the audit trail."""
    require_usable(series.session.subject)
    with changing(user, series.session, Action.VIEW) as change:
        refuse_observer(user, series.session, "download a series")
        change.note("raw file downloaded", series, sha256=file["sha256"])
    return series_files.open_file(file)


def lock_blockers(study: Study) -> Iterator[str]:
    if study.jobs.filter(kind__in=(READ_JOB, ALIGN_JOB), state__in=Job.PENDING).exists():
        yield "A series is still being read or aligned."
        return
    rows = Series.objects.filter(session__subject__study=study, device__role=TEST, void_reason="")
    for series in usable(rows, "session__subject").select_related("session__subject"):
        given = input_of(series)
        if given and not any(row is None or not row["problem"] for row in given.alignments):
            yield f"{series} is not aligned; estimate or set its offset, or void it."


def has_simulated_series(study: Study) -> bool:
    rows = Series.objects.filter(session__subject__study=study)
    return rows.filter(is_simulated=True, void_reason="").exists()
