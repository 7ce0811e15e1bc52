"""What is known about a function's minimum, and the scale in which gaps to it are measured.

The scale is how far the cube's centre lies above the minimum. At the centre the extension is
(f(∅) + f(V))/2. A hard constraint that is written as a penalty, and that ∅ or V breaks, would make
that as large as the penalty. So the smallest and the largest set that pay no penalty stand in for
them.

A penalty shows as a jump in what it costs to move one element across the minimiser's boundary. A
set that pays none is then found by charging each element a price between the ordinary costs and
the penalties: that removes every element but those which a penalty holds in.

Only ratios are compared, so the scale of c·f is c times that of f. Each limit lies just below a
round number, since rounding would otherwise decide for data such as 1 and 1000.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.rounding import VAST, Rounding, jumps

_JUMP = 7.99


@dataclass(frozen=True)
class Optimum:
    """The best set found, its value `upper`, and a bound `lower` on every set's value."""

    set: Mask
    upper: float
    lower: float
    certified: bool  # whether the two meet
    how: str  # the certificate, or why there is none
    tolerance: float = 0.0  # values this close cannot be told apart
    centre: float = math.nan  # the value from which relative gaps are measured
    smallest: bool = False  # whether the certificate also shows that every minimiser holds `set`

    @property
    def value(self) -> float:
        """The minimum; NaN unless it is certified."""
        return self.upper if self.certified else math.nan

    @property
    def scale(self) -> float:
        """The unit of relative gaps."""
        return self.gap(self.centre)

    def gap(self, value: float) -> float:
        gap = value - self.value
        return 0.0 if gap <= self.tolerance else gap

    def refuted_by(self, value: float) -> bool:
        return value < self.lower - 4 * self.tolerance - 1e-14 * abs(value)

    def withdrawn(self, why: str) -> "Optimum":
        return Optimum(self.set, self.upper, -math.inf, False, why, self.tolerance)


def centre(
    f: SetFunction,
    minimiser: Mask,
    rounding: Rounding,
    terms: Floats,
    minimise: Callable[[Floats], Mask],
) -> float:
    """The value at the centre of the sets that pay no penalty.

    `minimise(w)` gives a minimiser of f + w. Where penalties bind every element, no single move is
    ordinary, and the jump is looked for among `terms`: the sizes of f's terms or differences.
    """
    ends = [f(np.full(f.n, side)) for side in (False, True)]
    least, costs = f(minimiser), f.flip_costs(minimiser)
    tie = max(min(16 * rounding.of(least), 1e-4 * rounding.terms), rounding.digits * abs(least) / 2)
    ordinary, penalty = _split(costs[costs > tie], _JUMP)
    if penalty == math.inf:
        ordinary, penalty = _split(terms[terms > tie], 0.999 * VAST)
        penalty = penalty if 999 * penalty > costs.max() >= 0.499 * penalty else math.inf
    paid = 0.499 * penalty
    for end, sign in enumerate((1.0, -1.0)):
        # A penalty that holds many elements in is cheap for each, and needs the lower price.
        for price in (math.sqrt(ordinary) * math.sqrt(penalty), 2 * ordinary):
            if ends[end] - least >= paid:
                value = f(minimise(np.full(f.n, sign * price)))
                ends[end] = value if ends[end] - value >= paid else ends[end]
    return ends[0] / 2 + ends[1] / 2


def _split(sizes: Floats, jump: float) -> tuple[float, float]:
    """The largest ordinary size and the least penalty, which is infinite if there is none.

    Nothing in a function tells a heavy term from a mild penalty, so the line is a convention. A
    jump counts if the sizes above it stand apart, as a close group far above the least size, and
    that is unlikely by chance. It also counts if it is a thousandfold, above many like sizes.
    """
    high, ratio, alike = jumps(sizes)
    spread = sizes.max(initial=0) / high
    lead = ratio / spread
    apart = (lead >= _JUMP) & (alike * np.log10(lead) >= 5.99)
    apart &= (spread < 99.9) & (high >= 99.9 * sizes.min(initial=math.inf))
    for at in np.flatnonzero((ratio >= jump) & (apart | ((ratio >= 999) & (alike >= 6)))):
        return float(high[at] / ratio[at]), float(high[at])
    return 0.0, math.inf
