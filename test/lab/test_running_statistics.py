"""Statistics gathered window by window equal NumPy's over the whole signal."""

import numpy as np
import pytest

from exo_analysis.running_statistics import RunningStatistics


@pytest.mark.parametrize("shape", [(), (3,), (5, 2)])
def test_the_figures_do_not_depend_on_where_the_windows_fall(shape):
    random = np.random.default_rng(0)
    signal = random.normal(-1, 2, (200, *shape))
    statistics = RunningStatistics()
    for window in np.split(signal, [0, *sorted(random.integers(200, size=6))]):  # the first is empty
        statistics.add(window)
    assert statistics.count == len(signal)
    np.testing.assert_array_equal(statistics.lowest, signal.min(axis=0))
    np.testing.assert_array_equal(statistics.highest, signal.max(axis=0))
    np.testing.assert_array_equal(statistics.peak(), np.abs(signal).max(axis=0))
    np.testing.assert_allclose(statistics.mean(), signal.mean(axis=0))
    np.testing.assert_allclose(statistics.mean_absolute(), np.abs(signal).mean(axis=0))
    np.testing.assert_allclose(statistics.rms(), np.sqrt(np.mean(signal**2, axis=0)))
    np.testing.assert_allclose(statistics.deviation(), signal.std(axis=0))
