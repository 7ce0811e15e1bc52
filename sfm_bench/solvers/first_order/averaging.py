"""The answer of a stochastic method, which its own queries may never touch."""

from collections.abc import Iterator

from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step

_POWER = 3
_GROWTH, _FEWEST_BETWEEN = 1.05, 4


def averaged(oracle: Oracle, steps: Iterator[Step]) -> Iterator[Step]:
    """The mean of the iterates, the k-th with a weight of about k³, which forgets the start.

    A run is scored on the best set queried, so the mean's level sets are asked for, n queries,
    whenever the count of iterations has grown by a twentieth.
    """
    mean, due = None, 1.0
    for count, step in enumerate(steps, 1):
        share = (_POWER + 1) / (count + _POWER)
        mean = step.x if mean is None else mean + share * (step.x - mean)
        if count >= due:
            oracle.extension(mean)
            due = max(count * _GROWTH, count + _FEWEST_BETWEEN)
        yield step._replace(x=mean)
