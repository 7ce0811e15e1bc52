"""How far a function's values may be off, and what is negligible beside their differences.

A hard constraint written as a penalty makes some values huge and leaves the good ones small. So
each value has an error of its own, and no size is taken from the largest number in sight.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.functions.base import SetFunction

NEGLIGIBLE = 1e-7  # as a share of the differences that matter: a tenth of the tightest target
VAST = 1e4  # a jump in size that ordinary terms, such as the wide arcs of genrmf, do not make
DOUBLE, SINGLE = 2.0**-50, 2.0**-23  # of a value's size: four units in the last place, and one


@kernel("f8[:,::1](f8[::1])")
def jumps(sizes: Floats) -> Floats:
    """The positive sizes in order, from the second on, each with the ratio to the one before it.

    Among sizes spread evenly down to 0, the k-th is followed by one r times as large with chance
    r^−k. The third row holds that k, counting only the sizes within a factor of 100 of the k-th.
    """
    ordered, first = np.sort(sizes[sizes > 0]), 0
    found = np.empty((3, max(len(ordered) - 1, 0)))
    for at in range(1, len(ordered)):
        while ordered[first] < ordered[at - 1] / 100.01:  # so that rounding cannot decide at 100
            first += 1
        found[0, at - 1], found[1, at - 1] = ordered[at], ordered[at] / ordered[at - 1]
        found[2, at - 1] = at - first
    return found


@kernel("f8(f8[::1], f8)")
def largest_ordinary(sizes: Floats, jump: float) -> float:
    """The largest size that is no penalty: the last before a jump of this ratio, if that jump has
    a chance below one in a million. With no such jump, the largest of all.
    """
    found = jumps(sizes)
    for at in range(found.shape[1]):
        if found[1, at] >= jump and found[2, at] * np.log10(found[1, at]) >= 6:
            return float(found[0, at] / found[1, at])
    return float(sizes.max()) if len(sizes) else 0.0


@kernel("f8[::1](f8[::1], f8)")
def steps(values: Floats, digits: float) -> Floats:
    """The sizes of the differences of neighbours; 0 where that could be the last digits alone."""
    sizes = np.zeros(len(values) - 1)
    for i in range(len(sizes)):
        size = abs(values[i + 1] - values[i])
        if size > 4 * digits * max(abs(values[i]), abs(values[i + 1])):
            sizes[i] = size
    return sizes


@kernel("b1(f8[::1])")
def _rounded_to_single(values: Floats) -> bool:
    """Whether all are float32 numbers, and some fraction needs nearly every digit of one."""
    full = False
    for value in values:
        if np.float32(value) != value:
            return False
        full |= value != np.floor(value) and (math.frexp(value)[0] * 2**19) % 1 != 0
    return full


@kernel("f8(f8[::1], i8, i8, f8, f8, b1)", reassociate=True)
def _total_error(
    chain: Floats, start: int, stop: int, digits: float, terms: float, carried: bool
) -> float:
    """The summed error of chain[start : stop + 1], plus that of adding up its gains.

    Whole numbers that are small enough for their type have no error of their own.
    """
    values = sizes = chain[start : stop + 1]
    if carried:  # apart from the sums, which a running peak would keep from being vectorised
        sizes, peak = np.empty(len(values)), np.abs(chain[: start + 1]).max()
        for i in range(len(values)):
            sizes[i] = peak = max(abs(values[i]), peak)
    total, large, travel, longest, fractions = 0.0, 0.0, 0.0, 0, 0
    for i in range(len(values)):
        size = abs(sizes[i])
        total += size
        large += size if 8 * digits * size > 1 else 0.0
        fractions += values[i] != np.floor(values[i])
    later = values[1:]
    for i in range(len(later)):
        step = abs(later[i] - values[i])  # its bits are in the same order, and compare faster
        travel, longest = travel + step, max(longest, int(np.float64(step).view(np.int64)))
    total += len(values) * min(terms, np.int64(longest).view(np.float64) * np.sqrt(len(chain)))
    return digits * (total if fractions else large) + DOUBLE * travel


@dataclass(frozen=True)
class Rounding:
    """A value v is within digits·(|v| + terms) + stated of that of a submodular function."""

    digits: float
    terms: float  # the size of what was added up, which a value near 0 does not show
    stated: float  # the function's own `rounding`
    carried: bool  # whether a chain's value may keep the error of a larger one before it

    @classmethod
    def seen(
        cls, f: SetFunction, chain: Floats, digits: float = DOUBLE, free: Ints | None = None
    ) -> "Rounding":
        """Judged from the values along one chain; with `free`, for sets that differ only there."""
        stated = f.checked_rounding if free is None or len(free) == f.n else f.rounding_among(free)
        digits = max(digits, f.last_digit, SINGLE if _rounded_to_single(chain) else 0.0)
        gain = largest_ordinary(np.sort(steps(chain, digits)), 30.0)  # NumPy sorts far faster
        return cls(digits, gain * math.sqrt(len(chain)), stated, f.has_own_chain)

    def of(self, value: float) -> float:
        return self.digits * (abs(value) + self.terms) + self.stated

    def along(self, chain: Floats, start: int, stop: int) -> float:
        """The error of a bound that adds up gains from chain[start] to chain[stop].

        The stated rounding counts once for the bound and once for the set that it bounds: it is
        that of a whole factorisation or sum, which all of a chain's values share.
        """
        error = _total_error(chain, start, stop, self.digits, self.terms, self.carried)
        return error + 2 * self.stated

    def excusable(self, sizes: Floats, spread: float) -> Floats:
        """The most by which rounding can break an inequality among values of these total sizes.

        A float64 may have been computed in part in float32, so that much is excused too, while it
        is small beside the `spread` of the function's values.
        """
        sizes = sizes + 4 * self.terms
        hidden = np.minimum(2 * SINGLE * sizes, 1e-4 * spread)
        allowed: Floats = np.maximum(8 * self.digits * sizes, hidden) + 4 * self.stated
        return allowed


def differences(values: Floats, digits: float = DOUBLE) -> Floats:
    """The distances between values that are neighbours in size."""
    return steps(np.sort(values), digits)


def negligible(
    values: Floats, best: float, unit: float | None = None, digits: float = DOUBLE
) -> float:
    """The largest error in `best` that is negligible beside `unit`, or these values' differences.

    Ratios alone cannot tell a penalty from an ordinary term, so absolute sizes bound the result.
    Differences of 10⁻¹² beside some of 1 are rounding, so a tiny error is always negligible. And
    every difference in sight may be a penalty that hides the ordinary ones, so no error is
    negligible that is above 10⁻⁴, or that would show in the first digits of `best`.
    """
    spread = float(np.ptp(values))
    if not spread:
        return DOUBLE * len(values) * 4 * abs(best)
    if unit is None:
        unit = largest_ordinary(differences(values, digits), VAST)
    most = 1e3 if (values == np.floor(values)).all() else min(max(abs(best), 1.0), 1e3)
    return max(NEGLIGIBLE * min(unit, most), min(1e-10, 1e-8 * spread))
