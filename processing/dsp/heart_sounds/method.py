"""The method: each site in turn, then the sites side by side."""

from dataclasses import dataclass, replace

import numpy as np

from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.heart_sounds.beats import Beats, measure_beats
from processing.dsp.heart_sounds.site import (
    CLEAR_RATE_MARGIN,
    MIN_CONTRAST_DB,
    TREMOR_WITHIN_DB,
    SiteSounds,
    find_sounds,
    is_unsteady,
    systolic_fraction,
)
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.rates import mean_rate_bpm, rate_warnings
from processing.dsp.signals import Floats, Signal

MAX_SITES = 4
_FAINT_DB = 12.0
_CLEAR_ORDER_MARGIN = 1.5
_EVEN_SPACING = 0.45  # systole, as a fraction of the cycle
_SOUND_ALONE = "the sounds were found without it, and there is no RS1 or RS2"


@dataclass(frozen=True, eq=False)
class _Measured:
    number: int
    label: str
    prefix: str
    """Of its events: empty for the leading site."""
    site: SiteSounds
    beats: Beats


def _run(inputs: Inputs) -> Findings:
    r_peaks_s, warnings = _r_peaks(inputs)
    ambient = inputs.channel("ambient") if inputs.parameters["cancel_ambient"] else None
    if ambient is not None and not np.isfinite(ambient.samples).any():
        ambient = None
        warnings.append("the ambient microphone is empty, so room noise was not cancelled")
    microphones = inputs.channels["pcg"]
    measured: list[_Measured] = []
    problems = []
    for number, pcg in enumerate(microphones, 1):
        label = pcg.label or f"site {number}"
        prefix = f"site{number}_" if measured else ""
        try:
            site, beats = _measure(inputs, pcg, prefix, r_peaks_s, ambient)
        except UnusableError as error:
            problems.append(f"{label}: {error}" if len(microphones) > 1 else str(error))
        else:
            measured.append(_Measured(number, label, prefix, site, beats))
    if not measured:
        return Findings(reason="; ".join(problems), warnings=tuple(warnings))

    lead = measured[0]
    values, notes = dict(lead.beats.values), {"site": lead.label}
    events = {"r_peaks": r_peaks_s} if any(each.site.follows_ecg for each in measured) else {}
    for each in measured:
        events |= {f"{each.prefix}s1": each.site.s1_s, f"{each.prefix}s2": each.site.s2_s}
        warnings += [f"{each.label}: {doubt}" for doubt in _doubts(each, len(r_peaks_s) > 0)]
        if len(microphones) > 1:
            notes[f"site{each.number}"] = each.label
            values |= {f"site{each.number}_{k}": v for k, v in each.beats.values.items()}
    rates_bpm = {each.label: each.beats.values["heart_rate_bpm"] for each in measured}
    if (ecg := inputs.channel("ecg")) is not None:
        rates_bpm["the ECG"] = mean_rate_bpm(ecg, r_peaks_s)
    return Findings(
        values,
        events,
        lead.beats.columns,
        lead.beats.rejected,
        warnings=(*warnings, *rate_warnings(rates_bpm), *problems),
        notes=notes,
    )


def _r_peaks(inputs: Inputs) -> tuple[Floats, list[str]]:
    ecg = inputs.channel("ecg")
    if ecg is None or not inputs.parameters["use_ecg"]:
        return np.empty(0), []
    peaks = find_r_peaks(ecg)
    if peaks.problem:
        return np.empty(0), [f"the ECG is unusable ({peaks.problem}); {_SOUND_ALONE}"]
    return move_marks(peaks.times_s, "r_peaks", inputs.moved_marks), []


def _measure(
    inputs: Inputs, pcg: Signal, prefix: str, r_peaks_s: Floats, ambient: Signal | None
) -> tuple[SiteSounds, Beats]:
    site = find_sounds(pcg, r_peaks_s, ambient)
    site = replace(
        site,
        s1_s=move_marks(site.s1_s, f"{prefix}s1", inputs.moved_marks),
        s2_s=move_marks(site.s2_s, f"{prefix}s2", inputs.moved_marks),
    )
    reviewed_s = np.array([mark.to_s for mark in inputs.moved_marks])
    outlier_sd = inputs.number("outlier_sd") or np.inf
    return site, measure_beats(site, r_peaks_s, outlier_sd=outlier_sd, reviewed_s=reviewed_s)


def _doubts(measured: _Measured, has_r_peaks: bool) -> list[str]:
    site, beats = measured.site, measured.beats
    doubts = {
        f"the sounds do not follow the ECG; {_SOUND_ALONE}": has_r_peaks and not site.follows_ecg,
        "the sounds are clipped, so their amplitude reads low": site.clipped_fraction > 0.25,
        f"the sounds are only {site.contrast_db:.0f} dB above the noise": (
            site.contrast_db < _FAINT_DB
        ),
        "strong vibration below 20 Hz was filtered out, so the amplitude may read low": (
            site.over_tremor_db < TREMOR_WITHIN_DB
        ),
        "the sounds fit half or double this heart rate almost as well; check the marks": (
            site.rate_margin < CLEAR_RATE_MARGIN or site.repeats_twice_a_cycle
        ),
        "the two sounds are alike and evenly spaced, so S1 and S2 may be swapped": (
            site.order_margin < _CLEAR_ORDER_MARGIN and systolic_fraction(site) > _EVEN_SPACING
        ),
        "neither the rhythm nor systole is steady; check the marks": is_unsteady(site),
        "S2 is barely heard, so its times are uncertain": site.s2_contrast_db < MIN_CONTRAST_DB,
        "over half of the beats were rejected": len(beats.rejected) > beats.values["beats"],
    }
    return [doubt for doubt, applies in doubts.items() if applies]


METHOD = Method(
    name="heart-sounds",
    version="4",
    title="Heart sounds: S1, S2 and their intervals",
    measures=("rs2", "pulse"),
    roles=(
        ChannelRole("pcg", most=MAX_SITES),
        ChannelRole("ecg", required=False),
        ChannelRole("ambient", required=False),
    ),
    run=_run,
    parameters=(
        Parameter("use_ecg", "Use the ECG", True),
        Parameter("cancel_ambient", "Cancel room noise with the ambient microphone", True),
        Parameter("outlier_sd", "Drop intervals beyond (SD; 0 keeps all)", 2.0, (), 0, 10),
    ),
    event_roles={
        "r_peaks": "ecg",
        "s1": "pcg",
        "s2": "pcg",
        **{f"site{n}_{sound}": "pcg" for n in range(2, MAX_SITES + 1) for sound in ("s1", "s2")},
    },
)
