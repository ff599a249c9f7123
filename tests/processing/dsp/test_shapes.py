import numpy as np
import pytest
from scipy.ndimage import median_filter

from processing.dsp.shapes import running_median


@pytest.mark.parametrize("levels", [3, 1000])
def test_the_running_median_agrees_with_scipys_away_from_the_ends(levels):
    values = np.random.default_rng(0).integers(levels, size=200).astype(float)
    found = running_median(values, 7)
    assert np.array_equal(found[3:-3], median_filter(values, 7)[3:-3])
    assert (found[0], found[-1]) == (np.median(values[:7]), np.median(values[-7:]))
