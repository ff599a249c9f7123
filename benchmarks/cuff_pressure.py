"""Korotkoff on simulated deflations, and oscillometric on simulated and real cuff recordings."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.simulator.deflation import Scenario, cycling, simulate_deflation
from processing.dsp.findings import Findings
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

CUFF_DATA = Path("../shared/data/cuff")
RATE_HZ = 2500
SUBJECTS = 16
CONDITIONS = {
    "rest": Scenario(),
    "rest, no inflation": Scenario(inflation=False),
    "loud pump, interference": Scenario(pump_noise=3, interference=1),
    "noise at 10 %": Scenario(noise=0.1),
    "clipping": Scenario(clip_at=0.25),
    "ectopic beats": Scenario(ectopic_fraction=0.15),
    "auscultatory gap": Scenario(sbp_mmhg=170, dbp_mmhg=90, gap_mmhg=(125, 148)),
    **{f"{load} W": cycling(load) for load in (50, 100, 150, 200)},
    "150 W, sounds to zero": replace(cycling(150), sounds_to_zero=True),
    "200 W, all at once": replace(
        cycling(200), sounds_to_zero=True, clip_at=1.6, ectopic_fraction=0.05, interference=0.3
    ),
}


def subject(condition: Scenario, seed: int) -> tuple[Scenario, list[Signal]]:
    rng = np.random.default_rng(seed)
    scenario = replace(
        condition,
        sbp_mmhg=condition.sbp_mmhg + rng.uniform(-10, 25),
        dbp_mmhg=condition.dbp_mmhg + rng.uniform(-15, 8),
        heart_rate_bpm=condition.heart_rate_bpm + rng.uniform(-15, 15),
        sound_hz=rng.uniform(45, 130),
    )
    run = simulate_deflation(scenario, rate_hz=RATE_HZ, seed=seed)
    named = {"sound": run.sound, "cuff": run.cuff_mmhg, "ecg": run.ecg_mv}
    return scenario, [Signal(samples, RATE_HZ, name) for name, samples in named.items()]


class Tally:
    def __init__(self, method: str) -> None:
        self.method = method
        self.errors: list[list[float]] = []
        self.signal_s = self.cpu_s = 0.0

    def run(self, channels: list[Signal]) -> Findings:
        started = time.process_time()
        findings = analyze(self.method, channels).findings
        self.cpu_s += time.process_time() - started
        self.signal_s += channels[0].duration_s
        return findings

    def add(self, truth: Scenario, channels: list[Signal]) -> None:
        values = self.run(channels).values
        keys = ("sbp_mmhg", "dbp_mmhg")
        self.errors.append([values.get(key, np.nan) - getattr(truth, key) for key in keys])

    def summary(self, latest: int = 0) -> str:
        errors = np.array(self.errors[-latest:])
        mean, sd = np.nanmean(errors, axis=0), np.nanstd(errors, axis=0, ddof=1)
        return (
            f"SBP {mean[0]:+.1f} ± {sd[0]:.1f}, DBP {mean[1]:+.1f} ± {sd[1]:.1f} mmHg, "
            f"{np.isnan(errors[:, 0]).sum()} of {len(errors)} refused"
        )

    def speed(self) -> str:
        return f"{self.signal_s / self.cpu_s:.0f} x real time (target 500)"


def main() -> None:
    korotkoff, oscillometric = Tally("korotkoff"), Tally("oscillometric")
    analyze("korotkoff", subject(Scenario(), 0)[1])  # compile
    print("Korotkoff, simulated, each deflation with and without ECG (target: within 2 ± 4 mmHg)")
    for number, (name, condition) in enumerate(CONDITIONS.items()):
        for seed in range(number * SUBJECTS, (number + 1) * SUBJECTS):
            truth, channels = subject(condition, seed)
            korotkoff.add(truth, channels)
            korotkoff.add(truth, channels[:2])
            oscillometric.add(truth, channels)
        print(f"  {name:24} {korotkoff.summary(2 * SUBJECTS)}")
    print(f"  {'all':24} {korotkoff.summary()}; {korotkoff.speed()}")
    print(f"Oscillometric, simulated with its own ratios: {oscillometric.summary()}")
    print("Oscillometric, real, no reference (target: plausible values, or a reason)")
    for path in sorted(set(CUFF_DATA.glob("*.csv")) - {CUFF_DATA / "manifest.csv"}):
        pressure = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        findings = oscillometric.run([Signal(pressure, 1000, "cuff")])
        shown = "{sbp_mmhg:.0f}/{dbp_mmhg:.0f}, mean {map_mmhg:.0f} mmHg, {heart_rate_bpm:.0f} bpm"
        print(f"  {path.stem:14} {findings.reason or shown.format(**findings.values)}")
    print(f"  {oscillometric.speed()}")


if __name__ == "__main__":
    main()
