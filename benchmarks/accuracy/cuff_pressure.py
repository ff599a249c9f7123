"""Korotkoff on simulated deflations, and oscillometric on simulated and real cuff recordings.

The simulated subjects of the two splits are drawn with different seeds.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.accuracy import records
from benchmarks.accuracy.scoring import print_row
from devices.simulator.deflation import Scenario, cycling, simulate_deflation
from processing.dsp.findings import Findings
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

SUBJECTS = 16
FIRST_SEED = {records.TUNING: 0, records.HELD_OUT: 100_000}
_GAP = Scenario(sbp_mmhg=170, dbp_mmhg=90, gap_mmhg=(125, 148))
KOROTKOFF = {
    "rest": Scenario(),
    "loud pump, interference": Scenario(pump_noise=3, interference=1),
    "noise at 10%": Scenario(noise=0.1),
    "clipping": Scenario(clip_at=0.25),
    "ectopic beats": Scenario(ectopic_fraction=0.15),
    "uneven rhythm": Scenario(irregularity=0.26),
    "auscultatory gap": _GAP,
    "isolated noises": Scenario(stray_noises=3),
    "faint bursts, every beat": Scenario(faint_bursts=1, noise=0.003),
    "faint bursts, some beats": Scenario(faint_bursts=0.6, noise=0.003),
    "faint bursts, off beat": Scenario(faint_bursts=0.7, faint_bursts_on_beat=False, noise=0.003),
    "gap, noises, bursts": replace(_GAP, stray_noises=2, faint_bursts=0.8, noise=0.003),
    "cycling at 200 W": cycling(200),
    "150 W, sounds to zero": replace(cycling(150), sounds_to_zero=True),
    "200 W, all at once": replace(
        cycling(200), sounds_to_zero=True, clip_at=1.6, ectopic_fraction=0.05, interference=0.3
    ),
}
_INFLATION = Scenario(measure_on_inflation=True, inflation_mmhg_s=6, pump_ripple_mmhg=0.5)
OSCILLOMETRIC = {
    "steady deflation": Scenario(),
    "ectopic beats": Scenario(ectopic_fraction=0.15),
    "uneven rhythm": Scenario(heart_rate_bpm=66, irregularity=0.26),
    "steps of 4 mmHg": Scenario(step_mmhg=4),
    "steps of 8 mmHg": Scenario(step_mmhg=8, deflation_mmhg_s=4),
    "steps, uneven rhythm": Scenario(step_mmhg=8, deflation_mmhg_s=4, irregularity=0.26),
    "inflation in 25 s": _INFLATION,
    "in 20 s, slow pump": replace(_INFLATION, inflation_mmhg_s=8, pump_hz=9, pump_ripple_mmhg=1),
    "inflation, uneven rhythm": replace(_INFLATION, irregularity=0.26),
}


def subjects(
    condition: Scenario, first_seed: int, rate_hz: float
) -> Iterator[tuple[Scenario, list[Signal]]]:
    for seed in range(first_seed, first_seed + SUBJECTS):
        rng = np.random.default_rng(seed)
        scenario = replace(
            condition,
            sbp_mmhg=condition.sbp_mmhg + rng.uniform(-10, 25),
            dbp_mmhg=condition.dbp_mmhg + rng.uniform(-15, 8),
            heart_rate_bpm=condition.heart_rate_bpm + rng.uniform(-15, 15),
            sound_hz=rng.uniform(45, 130),
        )
        run = simulate_deflation(scenario, rate_hz=rate_hz, seed=seed)
        named = {"sound": run.sound, "cuff": run.cuff_mmhg, "ecg": run.ecg_mv}
        yield scenario, [Signal(samples, rate_hz, name) for name, samples in named.items()]


def summary(results: list[tuple[Scenario, Findings]]) -> str:
    keys = ("sbp_mmhg", "dbp_mmhg", "heart_rate_bpm")
    usable = [(truth, found) for truth, found in results if found.usable]
    true = np.array([[getattr(truth, key) for key in keys] for truth, _ in usable])
    errors = np.array([[found.values[key] for key in keys] for _, found in usable]) - true
    mean, sd = errors.mean(axis=0), errors.std(axis=0, ddof=1)
    return (
        f"SBP {mean[0]:+.1f} ± {sd[0]:.1f}, DBP {mean[1]:+.1f} ± {sd[1]:.1f} mmHg, worst "
        f"{np.abs(errors[:, :2]).max():.0f}; {len(results) - len(usable)} of {len(results)} "
        f"refused; {np.sum(np.abs(errors / true)[:, 2] > 0.3)} rates over 30% out"
    )


def _simulated(method: str, conditions: dict[str, Scenario], split: str) -> None:
    rate_hz, channel_counts = (2500, (2, 3)) if method == "korotkoff" else (250, (2,))
    everything = []
    for number, (title, condition) in enumerate(conditions.items()):
        results = [
            (truth, analyze(method, channels[:count]).findings)
            for truth, channels in subjects(condition, FIRST_SEED[split] + 100 * number, rate_hz)
            for count in channel_counts
        ]
        print_row(title, split, "Pulsegrade", summary(results))
        everything += results
    print_row("all conditions", split, "Pulsegrade", summary(everything))


def report_korotkoff(splits: list[str], with_peers: bool) -> None:
    print("Korotkoff, simulated, with and without ECG: error, mean ± SD. No peer offers it")
    for split in splits:
        _simulated("korotkoff", KOROTKOFF, split)


def report_oscillometric(splits: list[str], with_peers: bool) -> None:
    print("Oscillometric, simulated with its own ratios: error, mean ± SD. No peer offers it")
    for split in splits:
        _simulated("oscillometric", OSCILLOMETRIC, split)
    print("Oscillometric, real recordings; only cuff_and_artery has a reference, 133/78, mean 98.5")
    shown = "{sbp_mmhg:.0f}/{dbp_mmhg:.0f}, mean {map_mmhg:.0f} mmHg, {heart_rate_bpm:.0f} bpm"
    loaded = records.cuffs()
    for split in splits:
        for record in (each for each in loaded if each.split == split):
            found = analyze("oscillometric", record.channels).findings
            print_row(
                record.name, split, "Pulsegrade", found.reason or shown.format(**found.values)
            )
