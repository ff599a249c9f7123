"""The three tests of ISO 81060-3: accuracy, stability and changes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from validation.standards import iso81060_3 as iso
from validation.standards import quotas
from validation.standards.context import GradingContext, label
from validation.standards.criteria import check_size, check_uncomputable
from validation.standards.results import PlotData, Rule
from validation.standards.tables import NO_VALUE
from validation.standards.tracks import Track, bars, histogram, per_subject, tracks_of
from validation.stats.exact import exact, show, show_beside
from validation.stats.trending import (
    Floats,
    RepeatedDifferences,
    large_changes,
    repeated_differences,
)

Tracks = Mapping[str, Sequence[Track]]

CHANGE_THRESHOLDS_MMHG = {"sbp": 15, "dbp": 10, "map": 12}
MIN_CHANGES = 50
PERCENTILE_LIMITS = {50: 25, 85: 50}
_COLUMNS = ("Subjects", "Pairs", "Mean", "Corrected SD", "ICC", "Independent measurements")
_BIN_MMHG, _BIN_PERCENT = 5.0, 5.0


def check_accuracy(
    context: GradingContext, every: Tracks, *, is_judged: bool, is_part: bool
) -> None:
    """`is_part` says that only some of the pairs are analysed; then all are shown beside them."""
    rows = []
    for measure in context.required_measures:
        tracks = tracks_of(context.pairs, measure)
        found = _figures(_differences(tracks))
        context.record(measure)
        if found:
            figures = {"corrected_sd": found.corrected_sd, "independent_n": found.independent_n}
            context.record(measure, icc=found.icc, **figures)
            rows.append((label(measure), *_cells(found)))
        if is_judged:
            _check_limits(context, iso.ACCURACY, "accuracy", "Accuracy", measure, found, False)
        if is_part and (whole := _figures(_differences(every[measure]))):
            rows.append((f"{label(measure)}, all pairs", *_cells(whole)))
            if is_judged and _is_within_limits(found) and not _is_within_limits(whole):
                context.warn(f"Over all pairs, {label(measure)} would not meet the accuracy test.")
        if tracks:
            counts = histogram(np.concatenate([track.reference for track in tracks]), _BIN_MMHG)
            context.plot_data.append(PlotData("references", measure, bars(counts, _BIN_MMHG)))
    note = "ICC is the intraclass correlation coefficient of the differences."
    note += " A type T device is not judged on these figures." * (not is_judged)
    context.table("repeated", "Accuracy test (mmHg)", ("Measure", *_COLUMNS), rows, note)


def check_stability(context: GradingContext, tracks: Tracks, *, is_trending: bool) -> None:
    periods = _periods(context, tracks)
    given = str(context.options.value_of(iso.PERIODS))
    context.check(
        "design",
        "stability-periods",
        iso.STABILITY,
        "Stability periods in the protocol (minutes, or their number)",
        required="set",
        observed=given or "not set",
        met=bool(given),
    )
    rows, everyone = [], [subject.code for subject in context.subjects]
    present = dict.fromkeys(everyone, True)
    for measure, own in tracks.items():
        offsets = {}
        for number, (start_s, end_s) in enumerate(periods, 1):
            is_last = number == len(periods)
            within = (
                (t.times_s >= start_s) & ((t.times_s < end_s) | (is_last & (t.times_s == end_s)))
                for t in own
            )
            found = per_subject(own, (t.differences[k] for t, k in zip(own, within, strict=True)))
            found = {code: values for code, values in found.items() if len(values)}
            if is_trending:
                if number == 1:
                    offsets = {code: values.mean() for code, values in found.items()}
                found = {code: found[code] - offsets[code] for code in found if code in offsets}
            present |= {code: False for code in everyone if code not in found}
            figures, name = _figures(found), f"Stability, period {number}"
            id = f"stability.{number}"
            _check_limits(context, iso.STABILITY, id, name, measure, figures, is_trending)
            span = f"{start_s / 60:.4g} to {end_s / 60:.4g} min"
            rows.append((f"{label(measure)}: {span}", *_cells(figures)))
    if periods:
        what = "Subjects with pairs in every stability period"
        quotas.check_every_subject(context, "every-period", iso.STABILITY, what, present)
    note = "Each subject's mean difference in the first period is subtracted." * is_trending
    context.table("stability", "Stability test (mmHg)", ("Period", *_COLUMNS), rows, note)


def check_changes(context: GradingContext, tracks: Tracks, interval_s: float) -> None:
    rows = []
    for measure, own in tracks.items():
        threshold = CHANGE_THRESHOLDS_MMHG[measure]
        counts, percentiles = dict.fromkeys((s.code for s in context.subjects), 0), []
        sizes, errors = Counter[float](), Counter[float]()
        for code in counts:
            found = [
                large_changes(track.times_s, track.reference, track.test, interval_s, threshold)
                for track in own
                if track.subject == code and np.isfinite(track.times_s).all()
            ]
            if found and len(percents := np.concatenate([each[1] for each in found])):
                counts[code] = len(percents)
                percentiles.append(np.percentile(percents, list(PERCENTILE_LIMITS)))
                sizes += histogram(np.concatenate([each[0] for each in found]), _BIN_MMHG)
                errors += histogram(np.minimum(percents, 199.9), _BIN_PERCENT)
        means = np.mean(percentiles, axis=0).tolist() if percentiles else [None, None]
        context.record(measure, change_p50=means[0], change_p85=means[1])
        for (rank, limit), mean in zip(PERCENTILE_LIMITS.items(), means, strict=True):
            what = f"Changes: {label(measure)} {rank}th percentile of the error"
            square = None if mean is None else exact(mean) ** 2
            check_size(
                context, f"changes.{measure}.p{rank}", iso.CHANGES, what, square, limit, unit="%"
            )
        lacking = [code for code, count in counts.items() if count < MIN_CHANGES]
        context.check(
            "design",
            f"changes.{measure}.count",
            iso.CHANGES,
            f"Subjects with at least {MIN_CHANGES} changes of {label(measure)}",
            required="all",
            observed=f"{len(counts) - len(lacking)} of {len(counts)}",
            met=bool(counts) and not lacking,
            subjects=lacking,
            reveals_results=True,
        )
        if percentiles:
            shown = (show(mean or 0, 1) for mean in means)
            rows.append(
                (label(measure), threshold, sum(counts.values()), min(counts.values()), *shown)
            )
            context.plot_data.append(PlotData("changes", measure, bars(sizes, _BIN_MMHG)))
            context.plot_data.append(PlotData("change-errors", measure, bars(errors, _BIN_PERCENT)))
    context.table(
        "changes",
        "Change test",
        (
            "Measure",
            "Threshold (mmHg)",
            "Changes",
            "Fewest for a subject",
            "50th percentile (%)",
            "85th percentile (%)",
        ),
        rows,
        f"A change is between any two pairs of a subject that are at most {interval_s / 60:g} "
        "minutes apart. Its error is the difference between the two devices' changes, as a "
        "percentage of the larger. The percentiles are averaged over subjects.",
    )


def _periods(context: GradingContext, tracks: Tracks) -> iso.Periods:
    periods = iso.parse_periods(str(context.options.value_of(iso.PERIODS)))
    if not isinstance(periods, int):
        return periods
    timed = [t.times_s for own in tracks.values() for t in own if np.isfinite(t.times_s).all()]
    if not (periods and timed):
        return ()
    span_s = min(times_s[0] for times_s in timed), max(times_s[-1] for times_s in timed)
    return tuple(pairwise(np.linspace(*span_s, periods + 1).tolist()))


def _differences(tracks: Sequence[Track]) -> dict[str, Floats]:
    return per_subject(tracks, (track.differences for track in tracks))


def _figures(differences: Mapping[str, Floats]) -> RepeatedDifferences | None:
    return repeated_differences(list(differences.values()))


def _is_within_limits(found: RepeatedDifferences | None) -> bool:
    if found is None:
        return False
    return abs(found.mean) <= iso.MEAN_LIMIT_MMHG and found.corrected_sd <= iso.SD_LIMIT_MMHG


def _cells(found: RepeatedDifferences | None) -> tuple[object, ...]:
    if found is None:
        return (NO_VALUE,) * len(_COLUMNS)
    figures = show(found.mean, 2), show(found.corrected_sd, 2), show(found.icc, 3)
    return found.subjects, found.pairs, *figures, f"{found.independent_n:.1f}"


def _check_limits(
    context: GradingContext,
    rule: Rule,
    id: str,
    name: str,
    measure: str,
    found: RepeatedDifferences | None,
    is_trending: bool,
) -> None:
    id, name = f"{id}.{measure}", f"{name}: {label(measure)}"
    if not is_trending:
        check_size(
            context,
            f"{id}.mean",
            rule,
            f"{name} mean difference",
            exact(found.mean) ** 2 if found else None,
            iso.MEAN_LIMIT_MMHG,
            unit="mmHg",
            negative=bool(found and found.mean < 0),
            signed=True,
            decimals=1,
        )
    square = exact(found.corrected_sd) ** 2 if found else None
    limit = iso.TREND_SD_LIMIT_MMHG if is_trending else iso.SD_LIMIT_MMHG
    what = f"{name} corrected SD"
    check_size(context, f"{id}.sd", rule, what, square, limit, unit="mmHg", decimals=1)
    what, required = f"{name} independent measurements", f"≥ {iso.MIN_INDEPENDENT}"
    if found is None:
        check_uncomputable(context, f"{id}.independent", rule, what, required)
        return
    context.check(
        "accuracy",
        f"{id}.independent",
        rule,
        what,
        required=required,
        observed=show_beside(found.independent_n, iso.MIN_INDEPENDENT, 1),
        met=round(found.independent_n, 9) >= iso.MIN_INDEPENDENT,
    )
