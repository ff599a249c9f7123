"""Fit the heart-sound network on the tuning records.

    python -m benchmarks.accuracy.fit_heart_sounds

Each record is also used through random filters and with added noise, so that the network does not
rely on the frequency response of one stethoscope. scikit-learn comes with the `benchmarks` extra.
"""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from benchmarks.accuracy import records
from benchmarks.accuracy.records import Record
from benchmarks.accuracy.scoring import is_scored
from processing.dsp.decimation import bridged, decimated
from processing.dsp.filters import band_pass, high_pass
from processing.dsp.heart_sounds import envelopes
from processing.dsp.heart_sounds.site import WORKING_RATE_HZ
from processing.dsp.shapes import nearest
from processing.dsp.signals import Floats, Signal

HIDDEN_UNITS = 48
VARIANTS = 12
FAST_HEART = 1.4  # the records have few rates over 130 a minute
FRAMES_PER_VARIANT = 250
HEADER = """One row for each hidden unit: its weights on envelopes.features, then its weights in the
log likelihood ratios of S1 and S2. Written by benchmarks/accuracy/fit_heart_sounds.py. Fitted on
labels of CinC 2016 (Liu et al. 2016) and CirCor DigiScope (Oliveira et al. 2022), both from
PhysioNet under ODC-By."""


def disturbed(sound: Signal, rng: np.random.Generator) -> Signal:
    """Another stethoscope's frequency response, then coloured noise at a varying level."""
    count = len(sound.samples)
    hz = np.maximum(np.fft.rfftfreq(count, 1 / sound.rate_hz), 1e-3)
    low_hz, high_hz = 20 * 4 ** rng.random(), 90 * 6 ** rng.random()
    gain = 1 / (1 + (low_hz / hz) ** 4) / (1 + (hz / high_hz) ** 4)
    samples = np.fft.irfft(np.fft.rfft(sound.samples) * gain, count)
    colour = np.maximum(hz, 20) ** -rng.uniform(0, 2)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * colour, count)
    knots = np.arange(0, count + 400, 400)
    noise *= np.exp(np.interp(np.arange(count), knots, rng.normal(0, rng.random(), len(knots))))
    level = np.percentile(np.abs(samples), 97) * 0.3 * 30 ** -rng.random()
    return replace(sound, samples=samples + level * noise / noise.std())


def with_other_heart(record: Record, sound: Signal, rng: np.random.Generator) -> Signal:
    """Either sound may be faint, and a murmur may fill systole."""
    times_s = np.arange(len(sound.samples)) / sound.rate_hz

    def near(centres_s: Floats, width_s: float) -> Floats:
        return np.exp(-(((times_s - centres_s[nearest(centres_s, times_s)]) / width_s) ** 4))

    s1_s, s2_s = record.labels["s1"], record.labels["s2"]
    faint_s = s2_s if rng.random() < 0.6 else s1_s
    samples = sound.samples * (1 - 0.85 * rng.random() * near(faint_s, 0.08))
    if rng.random() < 0.4:
        low_hz = 40 * 3 ** rng.random()
        murmur = band_pass(
            replace(sound, samples=rng.normal(size=len(samples))), low_hz, 3 * low_hz
        )
        level = np.percentile(np.abs(samples), 97) * 6 ** -rng.random() / murmur.samples.std()
        samples += level * murmur.samples * near(s1_s + rng.uniform(0.08, 0.16), 0.09)
    return replace(sound, samples=samples)


def examples(record: Record) -> tuple[Floats, np.ndarray]:
    """Frames at a sound's centre (1, 2) or clear of any sound (0), equally many for each record."""
    rng = np.random.default_rng(list(record.name.encode()))
    original = high_pass(bridged(decimated(record.channels[0], WORKING_RATE_HZ)), 20)
    rows, wanted = [], []
    for variant in range(VARIANTS):
        speed = rng.uniform(0.85, 1.2) if variant else 1.0
        speed *= FAST_HEART if variant % 4 == 3 else 1.0
        sound = with_other_heart(record, original, rng) if variant % 3 == 2 else original
        sound = disturbed(sound, rng) if variant % 2 else sound
        found = envelopes.find_envelopes(replace(sound, rate_hz=speed * sound.rate_hz))
        labels = _labels(record, speed * (np.arange(len(found.heard)) + 0.5) / envelopes.FRAME_HZ)
        chosen = rng.permutation(np.flatnonzero(labels >= 0))[:FRAMES_PER_VARIANT]
        rows.append(envelopes.features(found).T[chosen])
        wanted.append(labels[chosen])
    return np.concatenate(rows).astype(np.float32), np.concatenate(wanted)


def _labels(record: Record, times_s: Floats) -> np.ndarray:
    labels = np.where(is_scored(record, times_s), 0, -1)
    for label in (1, 2):
        distance_s = np.abs(times_s[:, None] - record.labels[f"s{label}"]).min(axis=1)
        labels[distance_s < 0.05] = -1
        labels[distance_s < 0.021] = label
    return labels


def fit(data: list[tuple[Floats, np.ndarray]]) -> Floats:
    """The network's log odds against the background, less the prior odds."""
    rows, labels = map(np.concatenate, zip(*data, strict=True))
    network = MLPClassifier(
        [HIDDEN_UNITS],
        alpha=0.05,
        batch_size=512,
        learning_rate_init=0.004,
        max_iter=12,
        random_state=0,
    )
    with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
        network.fit(rows[:, :-1], labels)
    (inner, outer), (inner_bias, outer_bias) = network.coefs_, network.intercepts_
    counts = np.bincount(labels)
    constant = np.zeros(rows.shape[1] + 2)  # a unit that is always 1 carries the output's bias
    constant[-3:] = 1, *(outer_bias[1:] - outer_bias[0] + np.log(counts[0] / counts[1:]))
    return np.vstack(
        [np.column_stack([inner.T, inner_bias, outer[:, 1:] - outer[:, :1]]), constant]
    )


if __name__ == "__main__":
    tuning = [
        record
        for folder in ("pcg-adults", "ecg-pcg", "pcg")
        for record in records.heart_sounds(folder)
        if record.split == records.TUNING and len(record.labels["s1"])
    ]
    weights = fit([examples(record) for record in tuning])
    np.savetxt(envelopes.WEIGHTS_FILE, weights, fmt="%.3f", header=HEADER)
