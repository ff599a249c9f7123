"""Complete pairs, their subjects, and resampling by subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Interval = tuple[float, float]

RESAMPLES = 1000
MIN_SUBJECTS_TO_RESAMPLE = 5
SEED = 81060
_LARGEST = 1e50
"""Fourth powers of values must stay finite."""


class NotEstimableError(ValueError):
    """The data cannot support a statistic; the message says why."""


def column(values: ArrayLike, name: str) -> Floats:
    """Numbers in which None and NaN mark a missing value."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1:
        raise InputError(f"{name} must be one column of numbers; found shape {array.shape}")
    if (wild := np.flatnonzero(np.abs(array) > _LARGEST)).size:
        raise InputError(f"{name}, value {wild[0] + 1}: {array[wild[0]]:g} is not a measurement")
    return array


def subject_indices(subjects: Sequence[str] | Indices) -> Indices:
    """Subjects numbered from 0 in sorted order, so that the order of rows changes nothing."""
    return np.unique(np.asarray(subjects), return_inverse=True)[1]


def percentile_interval(estimates: Floats, level: float) -> Interval | None:
    """None where a bound falls among the resamples that gave no estimate."""
    failed = ~np.isfinite(estimates)
    tail = (1 - level) / 2
    low = np.quantile(np.where(failed, -np.inf, estimates), tail, method="lower")
    high = np.quantile(np.where(failed, np.inf, estimates), 1 - tail, method="higher")
    return (float(low), float(high)) if np.isfinite(low) and np.isfinite(high) else None


def around(centre: float, half_width: float) -> Interval:
    return float(centre - half_width), float(centre + half_width)


@dataclass(frozen=True)
class Moments:
    """Means and central second moments (over n) of reference x and test y, one per sample."""

    n: Floats
    x: Floats
    y: Floats
    xx: Floats
    yy: Floats
    xy: Floats


@dataclass(frozen=True, eq=False)
class Sample:
    reference: Floats
    test: Floats
    subject: Indices
    seed: int = SEED

    @classmethod
    def of(
        cls,
        reference: ArrayLike,
        test: ArrayLike,
        subjects: Sequence[str] | None = None,
        seed: int = SEED,
    ) -> "Sample":
        """Keep the rows that hold both values. Without subjects, each row is its own."""
        x, y = column(reference, "the reference"), column(test, "the test")
        codes = np.arange(len(x)) if subjects is None else subject_indices(subjects)
        if not len(x) == len(y) == len(codes):
            raise InputError("the reference, the test and the subjects differ in length")
        complete = ~(np.isnan(x) | np.isnan(y))
        return cls(x[complete], y[complete], subject_indices(codes[complete]), seed)

    def __len__(self) -> int:
        return len(self.reference)

    @property
    def subjects(self) -> int:
        return int(self.subject.max(initial=-1)) + 1

    @property
    def repeated(self) -> bool:
        return self.subjects < len(self)

    @property
    def differences(self) -> Floats:
        return self.test - self.reference

    @cached_property
    def noise(self) -> float:
        """Values closer than this differ only by floating-point error."""
        return 1e-13 * float(np.abs([self.reference, self.test]).max(initial=0))

    def require_spread(self) -> None:
        if len(self) < 3:
            raise NotEstimableError(f"it needs three pairs; found {len(self)}")
        for name, values in (("reference", self.reference), ("test", self.test)):
            if np.ptp(values) <= self.noise:
                raise NotEstimableError(f"the {name} values are all the same")

    @cached_property
    def resampled_counts(self) -> NDArray[np.int32] | None:
        """How often each subject (column) is drawn in each resample; None with too few."""
        if self.subjects < MIN_SUBJECTS_TO_RESAMPLE:
            return None
        # RandomState's stream is frozen, so a dossier recomputes alike under any NumPy.
        random = np.random.RandomState(self.seed)
        counts = np.empty((RESAMPLES, self.subjects), dtype=np.int32)
        for row in counts:
            drawn = random.randint(self.subjects, size=self.subjects, dtype=np.int32)
            row[:] = np.bincount(drawn, minlength=self.subjects)
        return counts

    @cached_property
    def moments(self) -> Moments:
        return self._moments(self._subject_sums.sum(axis=0))

    @cached_property
    def resampled_moments(self) -> Moments | None:
        counts = self.resampled_counts
        if counts is None:
            return None
        return self._moments(np.array([row @ self._subject_sums for row in counts]))

    @property
    def jackknife_moments(self) -> Moments:
        """With each subject left out in turn."""
        return self._moments(self._subject_sums.sum(axis=0) - self._subject_sums)

    @cached_property
    def _subject_sums(self) -> Floats:
        x, y = self.reference - self.reference.mean(), self.test - self.test.mean()
        terms = (np.ones_like(x), x, y, x * x, y * y, x * y)
        return np.column_stack([np.bincount(self.subject, term) for term in terms])

    def _moments(self, sums: Floats) -> Moments:
        n = sums[..., 0]
        x, y, xx, yy, xy = (sums[..., k] / n for k in range(1, 6))

        def central(raw: Floats, product: Floats) -> Floats:
            return np.where(np.abs(raw - product) <= 1e-12 * np.abs(raw), 0.0, raw - product)

        centre_x, centre_y = x + self.reference.mean(), y + self.test.mean()
        return Moments(
            n, centre_x, centre_y, central(xx, x * x), central(yy, y * y), central(xy, x * y)
        )


@dataclass(frozen=True, eq=False)
class Replicates:
    """One device's values, by subject."""

    counts: Indices
    means: Floats
    within_variance: float
    """Pooled; 0 where nobody has two values."""

    @classmethod
    def of(cls, values: Floats, subject: Indices) -> "Replicates":
        """`subject` must number every subject from 0, and no value may be missing."""
        counts = np.bincount(subject)
        means = np.bincount(subject, values) / counts
        squares = float(((values - means[subject]) ** 2).sum())
        return cls(counts, means, squares / max(len(values) - len(counts), 1))

    @property
    def within_freedom(self) -> int:
        return int(self.counts.sum()) - len(self.counts)
