"""An image's energy and its regions, from the two MATLAB files of Jegelka, Bach and Sra (2013)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.memory import require_memory
from sfm_bench.readers.arrays.matrices import read_arrays
from sfm_bench.readers.files import fault

_BYTES_PER_ENTRY = 400  # by the time that the cut is built


class Energy(NamedTuple):
    """Arrays in the shape of the image, or one row or column short of it."""

    unary: Floats
    down: Floats  # joins (i, j) to (i + 1, j)
    right: Floats  # joins (i, j) to (i, j + 1)
    regions: Floats


def read_superpixels(path: str, regions: str) -> Energy:
    """`path` holds unary, in column order, W1 and W2. `regions` holds sup_img."""
    unary, down, right = _matrices(path, "problem.path", ("unary", "W1", "W2"))
    (labels,) = _matrices(regions, "problem.regions", ("sup_img",))
    height, width = shape = len(right), down.shape[1]
    if (len(down), right.shape[1]) != (height - 1, width - 1):
        cause = f"W1 is {_size(down)} and W2 is {_size(right)}, but an image of h by w pixels"
        raise fault(path, None, f"{cause} needs them to be h − 1 by w, and h by w − 1")
    image = f"W1 and W2 are for an image of {height} by {width} pixels"
    if unary.shape not in (shape, (height * width, 1), (1, height * width)):
        raise fault(path, None, f"unary is {_size(unary)}, and {image}")
    if labels.shape != shape:
        raise fault(regions, None, f"sup_img is {_size(labels)}, and in {path}, {image}")
    for name, weights in (("W1", down), ("W2", right)):
        if (weights < 0).any():
            cause = f"{name} holds the negative weight {weights.min():g}"
            raise fault(path, None, f"{cause}, so the cut is not submodular")
    if (labels != np.floor(labels)).any():
        raise fault(regions, None, "sup_img must number the regions with whole numbers")
    return Energy(unary.reshape(shape, order="F"), down, right, labels)


def _matrices(path: str, key: str, names: Sequence[str]) -> list[Floats]:
    """The variables of these names, checked to be finite real matrices."""
    found = read_arrays(path)
    if missing := [name for name in names if name not in found]:
        held = ", ".join(found)[:200] or "one array"
        cause = f"{key} needs a file with {', '.join(missing)}, and this one holds {held}"
        raise fault(path, None, cause)
    require_memory(path, _BYTES_PER_ENTRY * max(found[name].size for name in names))
    for name in names:
        array = found[name]
        if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "biuf":
            raise fault(path, None, f"{name} must be a full matrix of real numbers")
        if not np.isfinite(array).all():
            raise fault(path, None, f"{name} holds NaN or an infinite entry")
    return [found[name].astype(np.float64) for name in names]


def _size(matrix: Floats) -> str:
    return f"{len(matrix)} by {matrix.shape[1]}"
