"""Playing a stream against a solver, and scoring its regrets.

In round k the solver plays x_k, and with it the set {x_k > τ} for a fresh uniform τ. Its loss is
f_k^L(x_k) in expectation over τ, and that set's value as realised.
"""

import math
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.errors import SolverError
from sfm_bench.functions.lovasz import LevelSets
from sfm_bench.oracles.oracle import Environment
from sfm_bench.problems.base import Stream
from sfm_bench.scoring.comparators import Comparators
from sfm_bench.scoring.judge import Judge, answer_columns
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order import theory

GIVEN_OPTIONS = ("lipschitz", "path_length")  # options by which a solver is told about the future


def given_constants(
    options: dict[str, Any], comparators: Comparators, rounds: int
) -> dict[str, float]:
    """The stream's true constants, for the options that are set to "given"."""
    keys = [key for key in GIVEN_OPTIONS if options.get(key) == "given"]
    values = {key: getattr(comparators.after(rounds), key) for key in keys}
    if any(map(math.isnan, values.values())):
        raise SolverError(f"the path length cannot be given: {comparators.after(rounds).doubt}")
    return values


def with_stand_ins(options: dict[str, Any]) -> dict[str, Any]:
    """The options with a number for each "given", to try a solver without a stream."""
    return options | {key: 1.0 for key in GIVEN_OPTIONS if options.get(key) == "given"}


class RegretJudge(Judge):
    online = True

    def __init__(
        self,
        stream: Stream,
        comparators: Comparators,
        environment: Environment,
        thresholds: np.random.Generator,
        draw: bool = False,
    ) -> None:
        self._stream, self._comparators, self._environment = stream, comparators, environment
        self._thresholds, self._draw = thresholds, draw
        self._expected = self._realised = self._squares = 0.0
        self._variation, self._most_values = math.nan, 0
        self._summary: dict[str, Any] = {}

    def before(self, iteration: int, x: Floats) -> None:
        problem = self._stream.problem(iteration)
        self._environment.played = x, self._thresholds.random()
        self._environment.show(problem.function, lambda: self._stream.function(iteration + 0.5))
        self._open = problem, self._environment.numbering.to_user(x), self._environment.played[1]

    def after(self, iterations: int, step: Step) -> None:
        """Only a round that the solver has finished counts."""
        self._problem, x, threshold = self._open
        self._most_values = self._environment.most_told()
        self._levels = levels = LevelSets(self._problem.function, x)
        self._expected += levels.extension
        self._realised += levels.at_threshold(threshold)
        self._squares += step.squared_gradient
        if self._environment.halfway is not None:
            change = LevelSets(self._environment.halfway, x).values - levels.values
            self._variation = float(np.fmax(self._variation, np.abs(change - change[0]).max()))

    def measure(self, iterations: int, step: Step) -> dict[str, Any]:
        totals, n = self._comparators.after(iterations), self._stream.n
        answer, extension = self._levels.best_set, self._levels.extension
        value = self._problem.function(answer)
        last = Optimum(answer, totals.last, totals.last, True, "", totals.tolerance)
        reversal = 2 * self._variation * iterations if self._environment.probed_halfway else 0.0
        self._answer = self._problem, answer
        self._summary = {
            "optimum": totals.last,
            "certified": not totals.doubt,
            "certificate": totals.doubt or "every round, and their sum",
            "lipschitz": totals.lipschitz,
            "moment_bound": theory.moment_bound(n, totals.lipschitz),
            "variation": self._variation,
        }
        return {
            "value": value,
            "gap": last.gap(value),
            "extension_value": extension,
            "extension_gap": last.gap(extension),
            "rounded_gap": last.gap(value),
            "static_regret": self._expected - totals.static,
            "dynamic_regret": self._expected - totals.dynamic,
            "realised_static_regret": self._realised - totals.static,
            "realised_dynamic_regret": self._realised - totals.dynamic,
            "coin_regret": totals.coin_regret,
            "informed_regret": totals.informed_regret,
            "most_values": float(self._most_values),
            "path_length": totals.path_length,
            "static_bound": theory.regret_bound(n, totals.lipschitz, iterations) + reversal,
            "dynamic_bound": theory.regret_bound(
                n, totals.lipschitz, iterations, totals.path_length
            ),
            "gradient_moment": self._squares / iterations,
        }

    def summary(self) -> dict[str, Any]:
        return self._summary and self._summary | answer_columns(*self._answer, self._draw)
