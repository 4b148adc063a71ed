import numba
import numpy as np
import pytest

from tracking_core.common.resampling import resample, resample_kernel

WEIGHTS = np.random.default_rng(0).random(50) ** 4 * (np.arange(50) % 7 > 0)


@pytest.mark.parametrize("offset", [0.0, 0.5, 0.999999])
def test_systematic_copies_are_the_expected_number_rounded_up_or_down(offset):
    copies = np.bincount(resample(WEIGHTS, 200, offset), minlength=50)
    assert np.abs(copies - 200 * WEIGHTS / WEIGHTS.sum()).max() < 1.0
    assert not copies[::7].any()


def test_draws_are_numpys_inverse_of_the_cumulative_weights():
    rng, totals = np.random.default_rng(1), WEIGHTS.cumsum()
    for offset in (0.5, rng.random(), rng.random(31)):
        expected = totals.searchsorted((np.arange(31) + offset) / 31 * totals[-1])
        np.testing.assert_array_equal(resample(WEIGHTS, 31, offset), expected)


@pytest.mark.parametrize("shape", [None, 5], ids=["systematic", "stratified"])
def test_it_is_unbiased(shape):
    rng = np.random.default_rng(2)
    drawn = np.concatenate([resample(WEIGHTS, 5, rng.random(shape)) for _ in range(8000)])
    frequencies = np.bincount(drawn, minlength=50) / len(drawn)
    np.testing.assert_allclose(frequencies, WEIGHTS / WEIGHTS.sum(), atol=0.004)


def test_weights_of_any_layout_need_no_other_compilation():
    expected, compiled = resample(WEIGHTS, 9), len(resample_kernel.signatures)
    for weights in (WEIGHTS.repeat(2)[::2], WEIGHTS.astype(np.float32)):
        np.testing.assert_array_equal(resample(weights, 9), expected)
    assert len(resample_kernel.signatures) == compiled


def test_a_kernel_can_call_it():
    caller = numba.njit(lambda weights: resample_kernel(weights, 4, 0.5))
    assert caller(np.array([1.0, 0.0, 3.0])).tolist() == [0, 2, 2, 2]


def test_no_particles_are_refused():
    with pytest.raises(ValueError, match="no particles"):
        resample(np.empty(0), 3)
