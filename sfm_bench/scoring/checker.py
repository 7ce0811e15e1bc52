"""Accepting or refusing a certificate of a minimum. It knows nothing of how one is found.

Let s be a weighted mean of the gains along some orders, all of which begin with the set I and end
with the set O. If f is submodular, each set A that holds I and avoids O has

    f(A) ≥ f(I) + Σ min(s_i, 0) + Σ |s_i|,

where the last sum is over the elements on which A differs from {s < 0}. So where |s_i| is more than
the distance from that bound to the claimed minimum, no better set differs at i. Such elements may
join I and O for the next stage of the certificate.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import require_finite
from sfm_bench.functions.rounding import DOUBLE, Rounding
from sfm_bench.scoring.optimum import Optimum

_MOST_TRIED = 12  # undecided elements, every choice of which is evaluated
_HOW = "a point of the base polytope"


class Stage(NamedTuple):
    """Orders with their weights. Each has I in order[:start], and O in order[stop:]."""

    orders: Ints
    weights: Floats
    start: int
    stop: int


def check(
    f: SetFunction, claimed: Mask, stages: Sequence[Stage], allowed: float, digits: float = DOUBLE
) -> Optimum:
    """Certified if no set is more than `allowed` below the one returned, rounding included."""
    upper, empty = f(claimed), f(np.zeros(f.n, bool))
    slack, noise, open_ = np.inf, 0.0, np.ones(f.n, bool)
    for orders, weights, start, stop in stages:
        if not _follows(Stage(orders, weights, start, stop), claimed, open_):
            break
        # One more chain gives the claimed set's value with the rounding that these chains share.
        through = orders[:1, np.argsort(~claimed[orders[0]], kind="stable")]
        chains = np.insert(f.chains(np.vstack((orders, through))), 0, empty, axis=1)
        require_finite(np.vstack((orders, through)), chains[:, 1:])
        chains, level = chains[:-1], chains[-1, claimed.sum()]
        weights = weights / weights.sum()
        rounding = Rounding.seen(f, chains[weights.argmax()], digits, orders[0, start:stop])
        error = float(weights @ [rounding.along(chain, start, stop) for chain in chains])
        gains = weights[:, None] * np.diff(chains[:, start : stop + 1])
        s = np.bincount(orders[:, start:stop].ravel(), gains.ravel(), f.n)
        gap = float(weights @ (level - chains[:, start]) - s[s < 0].sum()) + error
        spread, size = (
            float(np.ptp(chains)),
            np.abs(chains).max() if rounding.carried else abs(upper),
        )
        if abs(level - upper) > rounding.excusable(np.array(4 * size), spread) + 4 * f.rounding:
            why = f"the function's chain gave {level} for a set whose value is {upper}"
            return Optimum(claimed, upper, -np.inf, False, why)
        if gap < -allowed:
            why = f"{NOT_SUBMODULAR}: a set's value lies below the dual bound"
            return Optimum(claimed, upper, -np.inf, False, why)
        open_ &= (np.abs(s) <= abs(gap) + error) | ((s < 0) != claimed)
        slack, noise = min(slack, max(gap, 0.0)), 4 * (rounding.of(upper) + f.rounding)
    how, tolerance = _HOW, min(noise, allowed)
    if not open_.any():
        slack = 0.0
    elif slack > allowed and open_.sum() <= _MOST_TRIED:
        how = f"{_HOW}, and every choice of the {open_.sum()} elements that it leaves open"
        claimed = min(_choices(claimed, open_), key=lambda mask: (f(mask), mask.sum()))
        upper, slack = f(claimed), 0.0
    if slack > allowed:
        how = (
            f"the bounds stayed {slack:.1e} apart, and only {allowed:.1e} is negligible. Floating "
            "point may be too coarse for this function: subtract any large constant, make "
            "penalties smaller (10⁶ times the other terms is ample), and compute in float64"
        )
    return Optimum(claimed, upper, upper - slack, slack <= allowed, how, max(tolerance, slack))


def _follows(stage: Stage, claimed: Mask, open_: Mask) -> bool:
    """Whether these are orders and weights, and fix only what the earlier stages have decided."""
    orders, weights, start, stop = stage
    inside, outside = np.sort(orders[:, :start]), np.sort(orders[:, stop:])
    return bool(
        (np.sort(orders) == np.arange(len(claimed))).all()
        and weights.min() >= 0
        and 0 < weights.sum() < np.inf
        and (inside == inside[0]).all()
        and (outside == outside[0]).all()
        and (claimed & ~open_)[inside[0]].all()
        and (~claimed & ~open_)[outside[0]].all()
    )


def _choices(claimed: Mask, open_: Mask) -> list[Mask]:
    masks = np.tile(claimed, (2 ** int(open_.sum()), 1))
    masks[:, open_] = list(itertools.product((False, True), repeat=int(open_.sum())))
    return list(masks)
