"""The unit of relative targets: how far the cube's centre lies above the minimum.

At the centre the extension is (f(∅) + f(V))/2. A hard constraint that is written as a penalty, and
that ∅ or V breaks, would make that as large as the penalty. So the smallest and the largest set
that pay no penalty stand in for them.

A penalty shows as a jump in what it costs to move one element across the minimiser's boundary. A
set that pays none is then found by charging each element a price between the ordinary costs and
the penalties: that removes every element but those which a penalty holds in.
"""

import math
from collections.abc import Callable

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.rounding import VAST, Rounding, jumps

_JUMP = 4.0
_LARGE = 500.0  # in the function's own units: people write penalties from 10³ up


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
    if f.may_hold_penalties:
        least, costs = f(minimiser), f.flip_costs(minimiser)
        tie = max(min(16 * rounding.of(least), 1e-4), rounding.digits * abs(least) / 2)
        costs = costs[costs > tie]
        ordinary, penalty = _split(costs, _JUMP)
        if penalty == math.inf and len(costs):
            ordinary, penalty = _split(terms, VAST)
            penalty = penalty if 1e3 * penalty > costs.max() >= penalty / 2 else math.inf
        for end, sign in enumerate((1.0, -1.0)):
            # A penalty that holds many elements in is cheap for each, and needs the lower price.
            for price in (math.sqrt(ordinary) * math.sqrt(penalty), 2 * ordinary):
                if ends[end] - least >= penalty / 2:
                    value = f(minimise(np.full(f.n, sign * price)))
                    ends[end] = value if ends[end] - value >= penalty / 2 else ends[end]
    return ends[0] / 2 + ends[1] / 2


def _split(sizes: Floats, jump: float) -> tuple[float, float]:
    """The largest ordinary size and the least penalty, which is infinite if there is none.

    Nothing in a function tells a heavy term from a mild penalty, so the line is a convention. A
    jump counts if it ends at a large number and is unlikely by chance: more so if most sizes would
    be penalties. One that ends at a smaller number must be a thousandfold, above many like sizes.
    """
    high, ratio, alike = jumps(sizes)
    needed = np.where(np.arange(len(high)) + 1 >= len(high) / 2, 3.0, 4.5)
    large = (high >= _LARGE) & (alike * np.log10(ratio) >= needed)
    for at in np.flatnonzero((ratio >= jump) & (large | ((ratio >= 1e3) & (alike >= 6)))):
        return float(high[at] / ratio[at]), float(high[at])
    return 0.0, math.inf
