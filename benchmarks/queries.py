"""The overhead of one query of a Python callable, as a multiple of IOHexperimenter's.

The peer is `ioh.wrap_problem` with its default logger. It is no dependency of ours, so the
benchmark is skipped unless you have run `pip install ioh`. Both sides call the same function on
100 bits, and the time of those calls is taken off.
"""

import importlib
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import sfm_bench

from . import grid, turns

_N, _QUERIES = 100, 20_000


def _function(bits: Any) -> float:
    return 1.0


def _per_query(ask: Callable[[Any], object], argument: Any, size: int = 1) -> float:
    before = time.process_time()
    for _ in range(_QUERIES // size):
        ask(argument)
    return (time.process_time() - before) / _QUERIES


@grid.wide
class Overhead(turns.Ratio):
    params = (["value", "chain"],)

    def pair(self, case: str) -> tuple[turns.Timing, turns.Timing]:
        try:
            ioh = importlib.import_module("ioh")
        except ImportError:
            raise NotImplementedError("ioh is not installed") from None
        mask = np.arange(_N) % 2 == 0
        argument, size = (mask, 1) if case == "value" else (np.arange(_N), _N)

        def ours() -> float:
            spent = []

            def solver(oracle: Any, start: Any, rng: Any, **_: Any) -> Iterator[Any]:
                spent.append(_per_query(getattr(oracle, case), argument, size))
                yield start

            sfm_bench.minimize(_function, _N, solver, iterations=1, queries=10 * _QUERIES)
            return spent[0] - _per_query(_function, mask)

        def peer() -> float:
            problem = ioh.wrap_problem(
                _function, "constant", ioh.ProblemClass.INTEGER, _N, lb=0, ub=1
            )
            with tempfile.TemporaryDirectory() as folder:
                logger = ioh.logger.Analyzer(root=folder)
                problem.attach_logger(logger)
                spent = _per_query(
                    problem, mask.astype(int).tolist()
                )  # a list is its fastest input
                problem.detach_logger()
                logger.close()
            return spent - _per_query(_function, mask)

        return ours, peer
