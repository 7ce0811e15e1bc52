"""A kernel as it is given (dense or sparse, of any precision), checked and made symmetric."""

from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, as_array, last_digit
from sfm_bench.errors import InputError
from sfm_bench.memory import require_memory

_COPIES = 8  # of the kernel that can be alive at once, while building and factoring
_ROUNDING_STEPS = 8  # of a float32 product, whose two triangles may be summed in different orders


def require_kernel_fits(points: int) -> None:
    require_memory(f"a dense kernel on {points:,} points", _COPIES * 8.0 * points**2)


def symmetric_matrix(kernel: Any, tolerance: float = 1e-10) -> Floats:
    """A new array. `tolerance` is relative, and is at least the rounding of the kernel's type."""
    given = as_array("the kernel", kernel, sparse=True)
    shape = given.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"the kernel must be a square matrix, not of shape {shape}")
    require_kernel_fits(shape[0])
    if given.dtype.kind == "f":
        steps = _ROUNDING_STEPS * float(np.finfo(given.dtype).eps)
        tolerance = max(tolerance, steps, last_digit(kernel))
    given = as_array("the kernel", given).astype(np.float64, copy=False)
    if not np.isfinite(given).all():
        raise InputError("the kernel holds NaN or an infinite entry")
    matrix: Floats = np.ascontiguousarray((given + given.T) / 2)
    apart = np.abs(given - matrix)
    if apart.max() > tolerance * np.abs(given).max():
        i, j = np.unravel_index(apart.argmax(), shape)
        raise InputError(
            f"the kernel is not symmetric: counting from 0, entry ({i}, {j}) is {given[i, j]} "
            f"and entry ({j}, {i}) is {given[j, i]}"
        )
    return matrix
