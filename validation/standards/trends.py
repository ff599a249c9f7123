"""Analyses that give no verdict: concordance, the error grid, and the baseline."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from validation.standards.context import GradingContext, by_subject, label
from validation.standards.quotas import share_text
from validation.standards.results import PlotData
from validation.standards.tables import NO_VALUE
from validation.standards.tracks import Track, per_subject, plotted, tracks_of
from validation.standards.trend_options import EXCLUSION_ZONE
from validation.stats import trending
from validation.stats.exact import show

Calibrations = Mapping[str, Mapping[str, float]]

_PRESSURES = ("sbp", "dbp", "map")
_MIN_SUBJECTS_FOR_A_MODEL = 5


def add_trend_analyses(context: GradingContext, calibrations: Calibrations | None = None) -> None:
    """`calibrations` are each subject's pressures; without them, the calibration pairs count."""
    tracks = {key: tracks_of(context.pairs, key) for key in context.measures if key in _PRESSURES}
    tracks = {key: own for key, own in tracks.items() if own}
    _add_concordance(context, tracks)
    _add_error_grid(context, tracks)
    _add_baseline(context, tracks, calibrations or _calibration_means(context))


def _add_concordance(context: GradingContext, tracks: Mapping[str, Sequence[Track]]) -> None:
    zone, rows = float(context.options.value_of(EXCLUSION_ZONE) or 0), []
    for measure, own in tracks.items():
        x = np.concatenate([np.diff(track.reference) for track in own])
        y = np.concatenate([np.diff(track.test) for track in own])
        if len(x):
            agreeing, outside = trending.concordance(x, y, zone)
            rows.append((label(measure), len(x), len(x) - outside, share_text(agreeing, outside)))
            context.plot_data.append(PlotData("four-quadrant", measure, plotted(x, y), zone))
    context.table(
        "concordance",
        "Concordance of changes (four-quadrant analysis)",
        ("Measure", "Changes", "In the exclusion zone", "In the same direction"),
        rows,
        "Changes are between a subject's successive analysed pairs. A change is in the exclusion "
        f"zone if it is under {zone:g} mmHg on both devices. It does not affect the verdict.",
    )


def _add_error_grid(context: GradingContext, tracks: Mapping[str, Sequence[Track]]) -> None:
    columns = {}
    for measure in (key for key in tracks if key in trending.GRID_MEASURES):
        x = np.concatenate([track.reference for track in tracks[measure]])
        y = np.concatenate([track.test for track in tracks[measure]])
        counts = Counter(trending.grid_zones(measure, x, y).tolist())
        columns[label(measure)] = [share_text(counts[zone], len(x)) for zone in trending.ZONES]
        context.plot_data.append(PlotData("error-grid", measure, plotted(x, y)))
    names = (f"{zone}: {risk}" for zone, risk in trending.ZONES.items())
    context.table(
        "error-grid",
        "Pairs in each zone of the error grid",
        ("Zone", *columns),
        zip(names, *columns.values(), strict=True) if columns else (),
        "The grid is that of Saugel et al. 2018. It does not affect the verdict.",
    )


def _calibration_means(context: GradingContext) -> Calibrations:
    return {
        code: {
            key: float(np.mean(values))
            for key in _PRESSURES
            if (values := [pair.reference[key] for pair in pairs if key in pair.reference])
        }
        for code, pairs in by_subject(context.selection.calibrations).items()
    }


def _add_baseline(
    context: GradingContext, tracks: Mapping[str, Sequence[Track]], calibrations: Calibrations
) -> None:
    rows, no_better, unproven = [], [], []
    for measure, own in tracks.items():
        references = per_subject(own, (track.reference for track in own))
        tests = per_subject(own, (track.test for track in own))
        levels = {c: calibrations[c][measure] for c in tests if measure in calibrations.get(c, {})}
        model = "The calibration pressure"
        if levels:
            x, y = (np.concatenate([v[c] - levels[c] for c in levels]) for v in (references, tests))
            context.plot_data.append(PlotData("from-calibration", measure, plotted(x, y)))
        elif len(tests) > 1:
            model, levels = _population_model(context, references)
        else:
            continue
        found = trending.compare_with_baseline(
            [tests[code] - references[code] for code in levels],
            [level - references[code] for code, level in levels.items()],
        )
        outcome = "Better"
        if found.rmse >= found.baseline_rmse - 1e-9:
            outcome = "No better"
            no_better.append(label(measure))
        elif not found.is_better:
            outcome = "Not shown to be better"
            unproven.append(label(measure))
        interval = " to ".join(show(end, 2) for end in found.gain_ci) if found.gain_ci else NO_VALUE
        figures = show(found.rmse, 2), show(found.baseline_rmse, 2), interval
        rows.append((label(measure), model, len(levels), *figures, outcome))
    for names, finding in ((no_better, "is no better"), (unproven, "was not shown to be better")):
        if names:
            listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            context.warn(
                f"For {listed}, the device {finding} than a baseline that measures "
                f"nothing and repeats {rows[0][1].lower()}."
            )
    context.table(
        "baseline",
        "The device beside a baseline that measures nothing (mmHg)",
        (
            "Measure",
            "Baseline",
            "Subjects",
            "Device RMSE",
            "Baseline RMSE",
            "Gain, 95% CI",
            "Device",
        ),
        rows,
        "RMSE is the root mean square error. The gain is the baseline's RMSE less the device's, "
        "with a bootstrap over subjects (Mukkamala et al. 2021). A prediction is fitted without "
        "the subject to whom it applies.",
    )


def _population_model(
    context: GradingContext, references: Mapping[str, trending.Floats]
) -> tuple[str, dict[str, float]]:
    subjects = [context.everyone[code] for code in references]
    means = np.array([values.mean() for values in references.values()])
    is_known = all(subject.age is not None and subject.sex for subject in subjects)
    name, features = "The other subjects' mean pressure", np.empty((len(subjects), 0))
    if is_known and len(subjects) >= _MIN_SUBJECTS_FOR_A_MODEL:
        name = "A prediction from age and sex"
        features = np.array([(each.age, each.sex.upper() == "F") for each in subjects], float)
    predicted = trending.predict_leaving_out(features, means).tolist()
    return name, dict(zip(references, predicted, strict=True))
