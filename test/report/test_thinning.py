import numpy as np

from tracking_core.report.thinning import Peaks, Thinned


def fill(series, count, size=2, sources=1):
    for number in range(count):
        if (turn := series.offer(number % sources)) is not None:
            series.keep(turn, {"values": np.full(size, number)})
    return [record["values"][0] for record in series.records()]


def test_a_short_series_is_kept_whole():
    assert fill(Thinned(10, 100), 10) == list(range(10))


def test_either_limit_thins_evenly():
    assert fill(Thinned(10, 10**6), 1000) == list(range(0, 1000, 128))
    assert fill(Thinned(10**6, 100), 1000, size=10) == list(range(0, 1000, 128))


def test_sources_that_alternate_both_stay():
    assert fill(Thinned(6, 100), 48, sources=2) == [0, 1, 16, 17, 32, 33]


def test_records_larger_than_the_limit_leave_the_first():
    assert fill(Thinned(10, 5), 100, size=50) == [0]


def test_peaks_are_the_maxima_of_their_strides():
    values = np.random.default_rng(0).exponential(size=1000)
    values[::3] = np.nan
    peaks = Peaks(10)
    for value in values:
        peaks.add(value)
    assert peaks.stride == 64
    assert list(peaks.values()) == [np.nanmax(values[i : i + 64]) for i in range(0, 1000, 64)]
