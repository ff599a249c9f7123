"""The background jobs that read a series and estimate its offset."""

from processing.continuous import files
from processing.continuous.comparisons import reference_of, standing_series
from processing.jobs import Progress, enqueue
from processing.models import Alignment, Job, Series
from processing.series import alignment
from processing.series.matching import NoMatchError
from processing.series.options import SeriesOptions
from processing.series.reading import read_series, reader_version
from processing.series.sessions import plan_of
from studies.changes import changing
from studies.roles import Action

READ_JOB, ALIGN_JOB = "series", "series-alignment"


def read(job: Job, progress: Progress) -> tuple[str, bool]:
    series = job.series.get()
    progress(10, "Reading the series")
    with files.local_copies(series) as paths:
        data = read_series(paths, series.measures, SeriesOptions.from_json(series.options))
    return files.keep_values(data), data.is_simulated


def save_read(job: Job, outcome: tuple[str, bool]) -> None:
    with changing(None, job.series.get().session, Action.RECORD) as change:
        series = job.series.get()
        if series.void_reason:
            return
        series.sha256, series.version = outcome[0], reader_version()
        series.is_simulated |= outcome[1]
        series.state, series.problem = Series.State.READY, ""
        change.save(series, "series read")
        reference = reference_of(series.session)
        if reference and plan_of(change.study.current_protocol().definition).alignment != "clocks":
            for test in standing_series(series.session).exclude(pk=reference.pk):
                if series in (reference, test):
                    enqueue(change, ALIGN_JOB, series=test.pk, reference=reference.pk)


def note_failure(job: Job) -> None:
    _set_state(job, Series.State.UNREADABLE, job.message, "series not read")


def note_retry(job: Job) -> None:
    _set_state(job, Series.State.PENDING, "", "series queued again")


def _set_state(job: Job, state: str, problem: str, action: str) -> None:
    series = job.series.get()
    if not (series.void_reason or job.study.is_locked):
        with changing(None, series.session, Action.RECORD) as change:
            series.state, series.problem = state, problem
            change.save(series, action)


def align(job: Job, progress: Progress) -> Alignment:
    test, reference = (Series.objects.get(pk=job.arguments[k]) for k in ("series", "reference"))
    row = Alignment(series=test, reference=reference, method="estimated")
    try:
        found = alignment.estimate(*(files.load_values(each.sha256) for each in (reference, test)))
    except NoMatchError as error:
        row.problem = str(error)
        return row
    return with_correction(row, found)


def with_correction(row: Alignment, correction: alignment.ClockCorrection) -> Alignment:
    for name, value in vars(correction).items():
        setattr(row, name, list(value) if name == "notes" else value)
    return row


def save_alignment(job: Job, row: Alignment) -> None:
    with changing(None, row.series.session, Action.RECORD) as change:
        # A person's choice in the meantime stands.
        if not row.series.alignments.filter(reference=row.reference).exists():
            change.save(row, "offset estimated")
