"""Accepting or refusing a certificate of a minimum. It knows nothing of how one is found.

Let s be a weighted mean of the gains along some orders, all of which begin with the set I and end
with the set O. If f is submodular, each set A that holds I and avoids O has

    f(A) ≥ f(I) + Σ min(s_i, 0) + Σ |s_i|,

where the last sum is over the elements on which A differs from {s < 0}. So where |s_i| is more than
the distance from that bound to the claimed minimum, no better set differs at i. Such elements may
join I and O for the next stage of the certificate.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import require_finite
from sfm_bench.functions.rounding import DOUBLE, Rounding
from sfm_bench.scoring.optimum import Optimum

_MOST_TRIED = 12  # undecided elements, every choice of which is evaluated
_BATCH = 2**19  # values in hand at once
_HOW = "a point of the base polytope"


class Stage(NamedTuple):
    """Orders with their weights. All share order[:start], which is I, and order[stop:], O."""

    orders: Iterable[Ints]
    weights: Floats
    start: int
    stop: int


def check(
    f: SetFunction, claimed: Mask, stages: Sequence[Stage], allowed: float, digits: float = DOUBLE
) -> Optimum:
    """Certified if no set is more than `allowed` below the one returned, rounding included."""
    upper, empty = f(claimed), f(np.zeros(f.n, bool))
    slack, noise, open_ = np.inf, 0.0, np.ones(f.n, bool)
    for stage in stages:
        if not _follows(stage, claimed, open_):
            break
        s, gap, error, level, rounding, spread, peak = _bound(f, stage, claimed, empty, digits)
        size = peak if rounding.carried else abs(upper)
        excused = rounding.excusable(np.array(4 * size), spread) + 4 * f.checked_rounding
        if abs(level - upper) > excused:
            why = f"the function's chain gave {level} for a set whose value is {upper}"
            return Optimum(claimed, upper, -np.inf, False, why)
        if gap < -allowed:
            why = f"{NOT_SUBMODULAR}: a set's value lies below the dual bound"
            return Optimum(claimed, upper, -np.inf, False, why)
        open_ &= (np.abs(s) <= abs(gap) + error) | ((s < 0) != claimed)
        slack, noise = min(slack, max(gap, 0.0)), 4 * (rounding.of(upper) + f.checked_rounding)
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
        if (stated := f.checked_rounding) > allowed / 4:
            how += f". Its values are good only to {stated:.1e}; for a kernel, raise the ridge"
    optimum = Optimum(claimed, upper, upper - slack, slack <= allowed, how, max(tolerance, slack))
    return replace(optimum, smallest=not (open_ & claimed).any())


class _Bound(NamedTuple):
    s: Floats
    gap: float  # from the bound up to `level`, with the error added
    error: float
    level: float  # the claimed set's value, with the rounding that the stage's chains share
    rounding: Rounding
    spread: float  # of the values seen
    peak: float  # the largest of their sizes


def _bound(f: SetFunction, stage: Stage, claimed: Mask, empty: float, digits: float) -> _Bound:
    """From whole chains of f itself, never of a contraction."""
    _, weights, start, stop = stage
    weights, at = weights / weights.sum(), 0
    heaviest = next(itertools.islice(stage.orders, int(weights.argmax()), None))
    through = heaviest[np.argsort(~claimed[heaviest], kind="stable")]
    s, above, error, low, high = np.zeros(f.n), 0.0, 0.0, empty, empty
    rounding, level = None, math.nan
    for orders in _batches([heaviest, through], stage.orders, f.n):
        chains = np.empty((len(orders), f.n + 1))
        chains[:, 0], chains[:, 1:] = empty, f.chains(orders)
        low, high = np.minimum(low, chains.min()), np.maximum(high, chains.max())
        if not math.isfinite(high - low):
            require_finite(orders, chains[:, 1:])
        if rounding is None:
            rounding = Rounding.seen(f, chains[0], digits, heaviest[start:stop])
            level, orders, chains = chains[1, claimed.sum()], orders[2:], chains[2:]
        shares, at = weights[at : at + len(orders)], at + len(orders)
        error += float(shares @ [rounding.along(chain, start, stop) for chain in chains])
        gains = shares[:, None] * np.diff(chains[:, start : stop + 1])
        s += np.bincount(orders[:, start:stop].ravel(), gains.ravel(), f.n)
        above += float(shares @ (level - chains[:, start]))
    assert rounding is not None
    gap = above - float(s[s < 0].sum()) + error
    return _Bound(s, gap, error, level, rounding, high - low, max(high, -low))


def _batches(first: list[Ints], orders: Iterable[Ints], n: int) -> Iterator[Ints]:
    remaining = itertools.chain(first, orders)
    while batch := list(itertools.islice(remaining, len(first) + 1 + _BATCH // n)):
        yield np.array(batch)


def _follows(stage: Stage, claimed: Mask, open_: Mask) -> bool:
    """Whether these are orders and weights, and fix only what the earlier stages have decided."""
    orders, weights, start, stop = stage
    first, count = next(iter(orders), np.zeros(0, np.int64)), 0
    if not np.array_equal(np.sort(first), np.arange(len(claimed))):
        return False
    free = np.sort(first[start:stop])
    for order in orders:
        parts = order[:start], np.sort(order[start:stop]), order[stop:]
        if not all(map(np.array_equal, parts, (first[:start], free, first[stop:]))):
            return False
        count += 1
    return bool(
        count == len(weights)
        and weights.min() >= 0
        and 0 < weights.sum() < np.inf
        and (claimed & ~open_)[first[:start]].all()
        and (~claimed & ~open_)[first[stop:]].all()
    )


def _choices(claimed: Mask, open_: Mask) -> list[Mask]:
    masks = np.tile(claimed, (2 ** int(open_.sum()), 1))
    masks[:, open_] = list(itertools.product((False, True), repeat=int(open_.sum())))
    return list(masks)
