"""Array aliases, and the decorator that compiles hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Pixels = NDArray[np.uint8]
DeepPixels = NDArray[np.uint16]

Function = TypeVar("Function", bound=Callable[..., Any])


def indices(mask: Bools) -> Ints:
    """np.flatnonzero of a 1-D `mask`, at a fifth of its cost on the few tracks of one frame."""
    return mask.nonzero()[0]


def fresh(array: NDArray[Any]) -> Floats:
    """A writable float64 copy in C order. A kernel is compiled anew for any other layout."""
    return np.array(array, float, order="C")


def kernel(function: Function) -> Function:
    """Compile `function` with numba on first use, and cache it on disk where that is possible.

    Indices are not checked, so a kernel that makes one from a float must bound it itself.
    """
    return _compiled(function, counted=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array and returns none, so that it need not count references.

    The counts are atomic, and cost a short function of several arrays more than its arithmetic.
    """
    return _compiled(function, counted=False)


def _compiled(function: Function, counted: bool) -> Function:
    import numba  # Slow to import, and commands that run no kernel need only the aliases.

    # Without the GIL, so that the thread which streams flight setpoints never waits for a kernel.
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    # These only add speed, and numba does not promise them. A kernel that leaves the last two
    # unsaid takes them from the first that calls it.
    optional = {"no_cfunc_wrapper": True, "_nrt": counted, "forceinline": not counted}
    options |= {name: value for name, value in optional.items() if _is_option(name)}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No writable cache folder: compile at each start instead.
        return cast(Function, numba.njit(**options)(function))


def _is_option(name: str) -> bool:
    """numba itself objects to an unknown option only at a kernel's first call."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)
