"""What a request costs through `solver=external`, as a multiple of its cost from a generator."""

import resource
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import sfm_bench

from . import grid, turns

_N, _REQUESTS = 100, 4000
_PROGRAM = """
import sys
input(), input()
while True:
    print(sys.argv[1], flush=True)
    if not sys.stdin.readline():
        break
"""


def _processor_seconds() -> float:
    """Ours, and those of the programs that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


@grid.wide
class External(turns.Ratio):
    params = (["value", "chain"],)

    def pair(self, case: str) -> tuple[turns.Timing, turns.Timing]:
        f = sfm_bench.Modular(np.random.default_rng(0).normal(size=_N))
        single = case == "value"
        elements = np.arange(0, _N, 2 if single else 1)
        argument = np.isin(np.arange(_N), elements) if single else elements

        def generator(oracle: Any, start: Any, rng: Any) -> Iterator[Any]:
            for _ in range(_REQUESTS + 1):  # the budget ends it
                getattr(oracle, case)(argument)
            yield start

        def seconds(solver: Any, **options: Any) -> float:
            before = _processor_seconds()
            sfm_bench.minimize(f, _N, solver, queries=_REQUESTS * (1 if single else _N), **options)
            return _processor_seconds() - before

        command = [sys.executable, "-S", "-c", _PROGRAM, " ".join([case, *map(str, elements)])]
        return lambda: seconds("external", command=command), lambda: seconds(generator)
