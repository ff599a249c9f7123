"""The figure that a technician watches while placing the probes."""

from dataclasses import dataclass

from processing.dsp.findings import UnusableError
from processing.dsp.pulse.delays import Delays
from processing.dsp.pulse.feet import TANGENT
from processing.dsp.pulse.transit import check_direction, foot_to_foot, site_feet
from processing.dsp.signals import Signal

UPDATE_EVERY_S = 1.5
BUFFER_S = 20.0
"""Long enough for ten beats at 35 a minute."""
LIVE_BEATS = 10
STABLE_BELOW_PERCENT = 5.0

_STALE_PERIODS = 3.0


@dataclass(frozen=True)
class LivePwv:
    """The mean of the last ten good beats, or the reason why there is none."""

    ptt_ms: float | None = None
    pwv_m_s: float | None = None
    sd_percent: float | None = None
    heart_rate_bpm: float | None = None
    beats: int = 0
    stable: bool = False
    reason: str | None = None


def live_pwv(proximal: Signal, distal: Signal, path_mm: float | None = None) -> LivePwv:
    """Measure the latest `BUFFER_S` of two pulses that start at the same instant."""
    try:
        first, second = site_feet(proximal, distal, TANGENT)
        transit = foot_to_foot(first, second, TANGENT)
        # Outliers count here: after a probe has moved, they are the new value.
        feet_s, later_s = transit.proximal_s[-LIVE_BEATS:], transit.distal_s[-LIVE_BEATS:]
        latest = Delays(feet_s, later_s - feet_s)
        check_direction(latest.mean_s)
    except UnusableError as error:
        return LivePwv(reason=str(error))
    if (
        proximal.duration_s - proximal.delay_s - latest.times_s[-1]
        > _STALE_PERIODS * first.beats.period_s
    ):
        return LivePwv(reason="the latest beats are missing or poor; hold both probes still")
    ptt_ms, sd_percent = 1000 * latest.mean_s, 100 * latest.sd_s / latest.mean_s
    return LivePwv(
        ptt_ms=ptt_ms,
        pwv_m_s=path_mm / ptt_ms if path_mm else None,
        sd_percent=sd_percent,
        heart_rate_bpm=first.beats.heart_rate_bpm,
        beats=len(latest.delays_s),
        stable=len(latest.delays_s) == LIVE_BEATS and sd_percent < STABLE_BELOW_PERCENT,
    )
