"""Scoring an offline run: its gaps, and the first query at which it met each target.

On an exact oracle the answer is the best set that the solver has queried. On any other it is the
best level set of the current point, whether or not an earlier one was better, and a target that
the answer has left again counts as not met.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR, FunctionError, SolverError
from sfm_bench.functions.base import lipschitz_bound, show
from sfm_bench.functions.lovasz import LevelSets
from sfm_bench.oracles.oracle import Environment
from sfm_bench.problems.base import Problem
from sfm_bench.scoring import bounds
from sfm_bench.scoring.answer import answer_columns
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.solvers.contract import Step


@dataclass(frozen=True)
class Goals:
    """What to score beyond the gaps at checkpoints."""

    targets: Sequence[float] = ()
    relative: bool = True
    stop: bool = False  # once every target is met
    mean_gap: bool = False


class GapJudge(Judge):
    def __init__(
        self, problem: Problem, optimum: Optimum, environment: Environment, goals: Goals, draw: bool
    ) -> None:
        self._problem, self._f, self._goals, self._draw = problem, problem.function, goals, draw
        self.optimum, self._meter, self._exact = optimum, environment.meter, environment.exact
        self._noisy = environment.extension.exact and not environment.exact
        self._empty, self._full = (
            self._f(np.zeros(self._f.n, bool)),
            self._f(np.ones(self._f.n, bool)),
        )
        self._waiting = sorted(goals.targets) if optimum.certified else []
        self._met: dict[float, dict[str, float]] = {}
        self._answer: Mask | None = None
        self._iteration, self._extension_total = 0, 0.0
        self._steps: set[tuple[float, float]] = set()
        self._mean: dict[str, float] = {}
        if self._exact:
            self._meter.on_record = self._records

    @property
    def _scale(self) -> float:
        return self.optimum.gap((self._empty + self._full) / 2)

    def _threshold(self, target: float) -> float:
        unit = self._scale if self._goals.relative else 1.0
        return target * unit if self.optimum.certified else math.nan

    def _meeting(self, target: float) -> float:
        """The largest value that meets a target."""
        return self.optimum.value + max(self._threshold(target), self.optimum.tolerance)

    def _records(self, values: Floats, queries: Ints) -> None:
        """`values` falls, and each was the answer to the query of that number."""
        while self._waiting:
            good = np.flatnonzero(values <= self._meeting(self._waiting[-1]))
            if not len(good):
                return
            self._met[self._waiting.pop()] = {
                "queries": int(queries[good[0]]),
                "iterations": self._iteration,
                "seconds": self._meter.clock.now(),
            }
            self.satisfied = self._goals.stop and self._exact and not self._waiting

    def before(self, iteration: int, x: Floats) -> None:
        self._iteration = iteration + 1
        if self._goals.mean_gap:
            self._before = LevelSets(self._f, x, self._empty).extension

    def after(self, iterations: int, step: Step) -> None:
        if self._goals.mean_gap:
            self._extension_total += self._before
            if len(self._steps) < 2:
                self._steps.add((step.step, step.mu))
        if self._noisy:
            self._rounded(LevelSets(self._f, step.x, self._empty))

    def finish(self, stop: str) -> None:
        if not (self._meter.queries or self._meter.surrogate_calls):
            raise SolverError(f"the run ended ({stop}) before the solver had made a query")

    def _rounded(self, levels: LevelSets) -> tuple[Mask, float]:
        answer = levels.best_set
        value = self._f(answer)
        for target in [target for target in self._met if value > self._meeting(target)]:
            del self._met[target]
            bisect.insort(self._waiting, target)
        self._records(np.array([value]), np.array([self._meter.queries]))
        return answer, value

    def _best_queried(self) -> tuple[Mask | None, float]:
        answer, seen = self._meter.best_set, self._meter.best_value
        if answer is None:
            return None, math.nan
        value = self._f(answer)
        size = max(abs(value), abs(self._empty), abs(self._full))
        if abs(value - seen) > 4 * (self.optimum.tolerance + self._f.rounding) + 1e-7 * size:
            raise FunctionError(
                f"the function gave {seen} and then {value} for the set {show(answer)}: it is "
                "not repeatable, or its fast chain is wrong; try sfm-bench check"
            )
        return answer, value

    def measure(self, iterations: int, step: Step) -> dict[str, Any]:
        levels = LevelSets(self._f, step.x, self._empty)
        self._answer, value = self._best_queried() if self._exact else self._rounded(levels)
        rounded = self._f(levels.best_set) if self._exact else value
        if self.optimum.refuted_by(min(rounded, value)):
            why = f"{NOT_SUBMODULAR}: a run found a set whose value lies below the dual bound"
            self.optimum, self._waiting, self._met = self.optimum.withdrawn(why), [], {}
        if self._goals.mean_gap:
            mean = (self._extension_total + levels.extension) / (iterations + 1)
            self._mean = {"mean_extension_gap": self.optimum.gap(mean), "count": iterations + 1}
        trusted = self._exact and self.optimum.lower > -math.inf
        return {
            "value": value,
            "gap": self.optimum.gap(value),
            "extension_value": levels.extension,
            "extension_gap": self.optimum.gap(levels.extension),
            "rounded_gap": self.optimum.gap(rounded),
            "lower_bound": step.lower_bound if trusted else -math.inf,
        }

    def summary(self) -> dict[str, Any]:
        optimum, n = self.optimum, self._f.n
        columns = {
            "optimum": optimum.value,
            "certified": optimum.certified,
            "optimum_lower": optimum.lower,
            "optimum_upper": optimum.upper,
            "certificate": optimum.how,
            "scale": self._scale,
        }
        if self._answer is not None:
            columns |= answer_columns(self._problem, self._answer, self._draw)
        if self._mean:
            lipschitz = lipschitz_bound(*self._f.end_gains())
            columns["mean_extension_gap"] = self._mean["mean_extension_gap"]
            columns |= {"lipschitz": lipschitz, "moment_bound": bounds.moment(n, lipschitz)}
            if len(self._steps) == 1 and self._exact:  # the theorem is about a constant step
                ((step, mu),), count = self._steps, int(self._mean["count"])
                columns["gap_bound"] = (
                    bounds.mean_gap(n, lipschitz, step, mu, count) if step else math.nan
                )
        return columns

    def hits(self) -> list[dict[str, Any]]:
        return [
            {"target": target, "threshold": self._threshold(target), **self._met.get(target, {})}
            for target in self._goals.targets
        ]
