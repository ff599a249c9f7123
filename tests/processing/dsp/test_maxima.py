import numpy as np
import pytest
from scipy.signal import find_peaks

from processing.dsp.maxima import find_maxima


@pytest.mark.parametrize(
    "limits",
    [{}, {"height": 1}, {"distance": 7.5}, {"prominence": 2}, {"height": 0, "distance": 20}],
)
def test_maxima_equal_scipys_with_plateaus_and_gaps(limits):
    rng = np.random.default_rng(0)
    samples = np.repeat(rng.normal(size=1000), rng.integers(1, 4, 1000))
    samples[rng.integers(0, len(samples), 20)] = np.nan
    assert find_maxima(samples, **limits).tolist() == find_peaks(samples, **limits)[0].tolist()


@pytest.mark.parametrize("samples", [[], [1], [1, 2], [3, 3, 3], [1, 2, 2]])
def test_short_and_flat_series_have_no_maxima(samples):
    assert not len(find_maxima(np.array(samples), distance=3, prominence=1))
