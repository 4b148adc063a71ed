"""The kernel decorators, with the options of numba that are not public and without them."""

import numpy as np
import pytest
from numba.core.cpu import CPUTargetOptions
from numba.core.errors import NumbaError

from tracking_core.common.arrays import kernel, lean_kernel


def uncached(body):
    """A function that has no file, so that no earlier run's cache answers for it."""
    namespace = {}
    exec(f"def function(values): return {body}", namespace)
    return namespace["function"]


def test_only_a_plain_kernel_has_the_runtime_that_counts_references():
    """If this fails with a new numba, lean kernels still work, but have lost their speed."""
    assert kernel(uncached("values[1:]"))(np.arange(3.0)).tolist() == [1.0, 2.0]
    assert lean_kernel(uncached("values[1:][0]"))(np.arange(3.0)) == 1.0
    with pytest.raises(NumbaError):
        lean_kernel(uncached("values[1:]"))(np.arange(3.0))


@pytest.mark.parametrize("decorator", [kernel, lean_kernel])
@pytest.mark.parametrize("option", ["_nrt", "forceinline", "no_cfunc_wrapper"])
def test_kernels_run_on_a_numba_that_lacks_an_option(monkeypatch, decorator, option):
    assert decorator(uncached("values[1]"))(np.arange(3.0)) == 1.0  # numba's own helpers load.
    (owner,) = (cls for cls in CPUTargetOptions.__mro__ if option in vars(cls))
    monkeypatch.delattr(owner, option)
    assert decorator(uncached("values[2] / values[0]"))(np.arange(3.0)) == np.inf
