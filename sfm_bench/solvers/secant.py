"""Coordinate descent on wide secants of the extension, for a world where its values are cheap.

The slope of f^L along axis i, across a window of width w, is the mean gain of element i over all
the level sets in that window. A set oracle would pay for each of them, but here it is one more
value of the extension. The method sweeps the axes in a fixed order, a few at a time, and moves each
coordinate against its slope g as soon as that is known. In sweep t,

    x_i ← x_i − t^−0.3 · g / √(m² + (g/4)²),

where m is the usual size of a slope. So the scale of f cancels, and a penalty moves no coordinate
by more than four usual steps. Only the order of x matters to its level sets, so x starts at 0 and
is not kept in a box. After each step, up to two of its level sets are evaluated.

The limit on a step biases the descent, so this is a heuristic, with no promise of convergence.
Skipping decided coordinates, reordering sweeps, momentum, averaging and a step for each coordinate
gained nothing.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.functions.base import prefix
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step

# These were chosen on the evaluations suite, with seeds 100 to 111.
_STEP_DECAY, _WIDTH_DECAY = 0.3, 0.1
_USUAL, _LONGEST = 0.4, 4.0  # the quantile that is a slope's usual size; the limit on a step
_JITTER = 0.25  # of the other coordinates, as a share of the width
_AXES, _MOST_AXES = 0.75, 16  # in one step: a multiple of √n, and a limit
_TRIALS, _SPREAD = 2, 0.35  # level sets in one step; the spread of their sizes, over √n
_FROM_ZERO = 0.3  # the share of trials that are near {x > 0} in size, and not the best set


def secants(
    oracle: Oracle, x: Floats, axes: Ints, width: float, rng: np.random.Generator, reuse: bool
) -> Floats:
    """The slopes from x_i − width/2 to x_i + width/2, for one more value than there are axes.

    They share a base point, at which each of these coordinates is at a random end of its window.
    The others are jittered, since at a tie no single axis may lead down though a group does.
    """
    signs = np.copysign(1.0, rng.random(len(axes)) - 0.5)
    base = x + _JITTER * width * rng.uniform(-1, 1, len(x))
    base[axes] = x[axes] - signs * width / 2
    directions = np.zeros((len(axes), len(x)))
    directions[np.arange(len(axes)), axes] = signs
    slopes: Floats = signs * oracle.slopes(base, directions, width, reuse=reuse)
    return slopes


class _Thresholds:
    """A random search among the level sets of a moving point. No set is evaluated twice."""

    def __init__(self, oracle: Oracle, rng: np.random.Generator) -> None:
        self._oracle, self._rng = oracle, rng
        self._tried: set[bytes] = set()
        self._least, self._best_size = math.inf, 0

    def try_some(self, x: Floats) -> None:
        n, order, rng = len(x), descending(x[None])[0], self._rng
        for _ in range(_TRIALS):
            from_zero = not self._tried or rng.random() < _FROM_ZERO
            size = int((x > 0).sum()) if from_zero else self._best_size
            size = min(max(size + round(rng.normal(0, _SPREAD * math.sqrt(n))), 0), n)
            members = prefix(order, size)
            if (key := np.packbits(members).tobytes()) not in self._tried:
                self._tried.add(key)
                if (value := self._oracle.value(members)) < self._least:
                    self._least, self._best_size = value, size


def zo_secant(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, width: float, reuse: bool
) -> Iterator[Step]:
    """`start` gives only the order of the sweeps. The point yielded is x, mapped into the cube."""
    width, reuse = checks.positive("solver.width", width), checks.flag("solver.reuse", reuse)
    return _iterate(oracle, descending(start[None])[0], rng, width, reuse)


def _iterate(
    oracle: Oracle, order: Ints, rng: np.random.Generator, first_width: float, reuse: bool
) -> Iterator[Step]:
    n, thresholds = oracle.n, _Thresholds(oracle, rng)
    at_once = min(max(2, round(_AXES * math.sqrt(n))), _MOST_AXES)
    groups = np.array_split(order, math.ceil(n / at_once))
    x, sizes = np.zeros(n), np.zeros(n)  # the point, and the size of each axis's last slope
    for sweep in itertools.count(1):
        step, width = sweep**-_STEP_DECAY, first_width * sweep**-_WIDTH_DECAY
        for axes in groups:
            g = secants(oracle, x, axes, width, rng, reuse)
            sizes[axes] = np.abs(g)
            if g.any():
                known = np.sort(sizes[sizes > 0])
                x[axes] -= step * g / np.hypot(known[int(_USUAL * (len(known) - 1))], g / _LONGEST)
            if sweep > 1 or axes is groups[-1]:
                thresholds.try_some(x)
            yield Step(0.5 + 0.5 * x / (np.abs(x) + width), step=step, mu=width)
