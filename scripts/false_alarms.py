"""Measure how often asv flags a commit of our default suite that only changes the random draws.

    python -m scripts.false_alarms [--commits 2000]

Each case that draws is run with four times its number of draws. A pair of commits is two disjoint
sets of those, chosen at random, and asv's own code compares every value but the times. The same is
done with a user's default number of draws. Exits with 1 if either rate reaches 1%.
"""

import argparse
import itertools
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from asv.commands.compare import _is_result_better
from asv_runner.statistics import compute_stats

from benchmarks import quality
from sfm_bench import tracking

_POOL = 4


class Pool:
    """One case's runs, of which any rows can stand for a commit."""

    def __init__(self, kind: type[Any], *case: str) -> None:
        self.name, self.draws, self._suite = f"{kind.__name__}{case}", kind.draws, kind()
        self._suite.draws *= _POOL
        self._suite.measured = self._suite.measure(*case)
        self.size, self._rows = len(self._suite.measured), np.arange(0)
        names = (name for name in dir(kind) if name.startswith("track_") and getattr(kind, name))
        self.metrics = [name for name in names if name != "track_seconds"]
        each, tables = self._suite._each, {}

        def chosen(figure: Callable[..., float]) -> Any:
            if figure.__code__ not in tables:
                tables[figure.__code__] = np.array(each(figure))
            return tables[figure.__code__][self._rows]

        self._suite._each = chosen

    def tracked(self, metric: str, rows: Any) -> list[float]:
        self._rows = rows
        return list(getattr(self._suite, metric)()["samples"])


def is_worse(before: list[float], after: list[float]) -> bool:
    """As `asv continuous` decides."""
    (first, one), (second, other) = compute_stats(before, 1), compute_stats(after, 1)
    return bool(_is_result_better(first, second, (one, before), (other, after), 1.1))


def _rate(pools: list[Pool], commits: int, most: int) -> float:
    rng, alarms = np.random.default_rng(0), 0
    blamed, doubled = Counter[str](), Counter[str]()
    for _ in range(commits):
        so_far = blamed.total()
        for pool in pools:
            halves = rng.permutation(pool.size)[: 2 * min(most, pool.draws)].reshape(2, -1)
            for metric in pool.metrics:
                before, after = (pool.tracked(metric, rows) for rows in halves)
                blamed[f"{pool.name} {metric}"] += is_worse(before, after)
                if metric == "track_queries":
                    doubled[pool.name] += is_worse(before, [2 * each for each in after])
        alarms += blamed.total() > so_far
    print(f"up to {most} draws: alarms at {alarms} of {commits} commits, {len(blamed)} values")
    print(*(f"  {count} from {name}" for name, count in (+blamed).most_common(3)), sep="\n")
    seen = np.array(list(doubled.values())) / commits
    print(f"  twice the queries are flagged in {seen.mean():.1%}, and at worst {seen.min():.1%}")
    return alarms / commits


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--commits", type=int, default=2000)
    commits = parser.parse_args().commits
    pools = [
        pool
        for kind in quality.DEFAULT
        for case in itertools.product(kind.solvers, kind.problems)
        if (pool := Pool(kind, *case)).size > 2
    ]
    limits = quality.Solvers.draws, tracking.Offline.draws
    return int(max(_rate(pools, commits, most) for most in limits) >= 0.01)


if __name__ == "__main__":
    sys.exit(main())
