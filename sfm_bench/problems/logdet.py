"""Log-determinants of a Gaussian kernel on points of the unit interval, or of the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.errors import InputError
from sfm_bench.functions.gaussian import LogDet, rbf_kernel, require_kernel_fits
from sfm_bench.functions.kernel_input import symmetric_matrix
from sfm_bench.names import aligned
from sfm_bench.problems.base import Problem
from sfm_bench.problems.elements import Elements
from sfm_bench.problems.options import text, texts
from sfm_bench.problems.planting import planted_weights
from sfm_bench.readers.arrays.kernel import read_kernel
from sfm_bench.readers.files import fault, note
from sfm_bench.readers.tables.sources import TableOptions

_SAVED_ROUNDING = 1e-6  # a file may hold the digits of a float32 kernel, and not say so


def unit_points(rng: np.random.Generator, n: int) -> Floats:
    require_kernel_fits(checks.whole("problem.n", n))
    return rng.random((int(n), 1))


def logdet(
    rng: np.random.Generator,
    *,
    n: int,
    sigma2: float,
    ridge: float,
    modular: str,
    margin: float,
    path: str | None = None,
    **reading: Any,
) -> LogDet | Problem:
    """With `modular=none`, the paper's instance, whose minimiser is the whole ground set.

    With `planted`, the minimiser is a run of neighbouring points, wrapped around the interval.
    """
    ridge, margin = (
        checks.real("problem.ridge", ridge, 0),
        checks.positive("problem.margin", margin),
    )
    planted = checks.choice("problem.modular", modular, ("planted", "none")) == "planted"
    if path is not None:
        return _of_file(rng, str(path), ridge, margin if planted else None, **reading)
    points = unit_points(rng, n)
    kernel = rbf_kernel(points, checks.positive("problem.sigma2", sigma2))
    if not planted:
        return LogDet(kernel, ridge=ridge)
    place = np.argsort(np.argsort((points[:, 0] + rng.random()) % 1))
    return _planted(rng, kernel, ridge, place, margin)


def _planted(
    rng: np.random.Generator, kernel: Floats, ridge: float, place: Ints, margin: float
) -> LogDet:
    """The minimiser is about half of the elements: the first by `place`."""
    target = place < max(1, int(len(place) * rng.uniform(0.35, 0.65)))
    weights = planted_weights(LogDet(kernel, ridge=ridge), target, margin, rng)
    return LogDet(kernel, weights, ridge=ridge)


def _of_file(
    rng: np.random.Generator,
    path: str,
    ridge: float,
    margin: float | None,
    variable: str | None = None,
    weights: Any = None,
    **reading: Any,
) -> Problem:
    """`weights` is one number for all, a list or a dict of numbers, a variable or a file."""
    read = read_kernel(path, text("variable", variable), TableOptions(**texts(reading)))
    n, origin = read.matrix.shape[0], "planted" if margin else "none"
    if isinstance(weights, Mapping):
        weights = list(aligned("problem.weights", weights, read.labels or None)[0])
    if not (weights is None or isinstance(weights, str)):
        given = weights if isinstance(weights, list | tuple) else [weights] * n
        weights, origin = [checks.real("problem.weights", weight) for weight in given], "as given"
    elif name := weights or read.own_weights(ask=margin is None):
        weights = read.weights(name)
        origin = f"the {'variable' if name in read.arrays else 'file'} {name}"
    if margin is not None and weights is not None:
        raise InputError("give weights or problem.modular=planted, not both")
    try:
        kernel = symmetric_matrix(read.matrix, _SAVED_ROUNDING)
        if margin is None:
            f = LogDet(kernel, weights, ridge=ridge)
        else:
            f = _planted(rng, kernel, ridge, rng.permutation(n), margin)
    except InputError as error:
        raise fault(path, None, str(error)) from None
    held_in = f", the variable {read.name}" if read.name else ""
    note(path, f"a kernel on {n:,} elements{held_in}; ridge: {ridge:g}; weights: {origin}")
    return Problem(f, elements=Elements(ids=read.ids))
