"""Scoring an offline run: its gaps, and the first query at which it met each target.

The answer depends on the oracle:

- On an exact one it is the best set that the solver has queried.
- With `price=evaluations` it is that, or else the best level set of the current point, which is
  charged the n queries that finding it would take.
- On an approximate one it is the best level set of the current point. The run pays in advance for
  the one chain that finds it, so each checkpoint shows the cost and the result of stopping there.
  Nothing is kept of the other checkpoints' chains, which it has not paid for.
- On a noisy one, finding that set would take the exact values that the solver is denied, so the
  answer is {x > ½}.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR, FunctionError, SolverError
from sfm_bench.functions.base import lipschitz_bound, show
from sfm_bench.functions.lovasz import LevelSets, threshold_set
from sfm_bench.functions.rounding import NEGLIGIBLE, Rounding
from sfm_bench.oracles.oracle import Environment
from sfm_bench.problems.base import Problem
from sfm_bench.scoring.curve import Curve, Log
from sfm_bench.scoring.judge import Judge, answer_columns
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.scoring.targets import Cost, Targets
from sfm_bench.solvers.contract import CONVERGED, STALLED, Step
from sfm_bench.solvers.first_order import theory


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
        self._meter, self._to_user = environment.meter, environment.numbering.to_user
        self._exact, self._noisy = environment.exact, environment.noisy
        # Whether every yielded point is scored, and not only those at checkpoints.
        self._watched = self._meter.by_evaluations or (self._noisy and environment.extension.exact)
        self._queried, self._yielded = Log(), Log()  # the values of the two kinds of answer
        self._point_answer: tuple[Mask | None, float] = None, math.inf
        self._empty = self._f(np.zeros(self._f.n, bool))
        self._last_value = np.zeros(self._f.n, bool), self._empty
        self._last_levels: LevelSets | None = None
        self._score_against(optimum)
        self._answer: Mask | None = None
        self._iteration, self._extension_total, self._lower = 0, 0.0, -math.inf
        self._steps: set[tuple[float, float]] = set()
        self._mean: dict[str, float] = {}
        self._best_iterate: tuple[float, LevelSets | None] = math.inf, None
        self._rounding_queries, self._rounding_seconds = 0, 0.0
        if self._exact:
            self._meter.on_record = self._records
        elif not self._noisy:
            self._pay_for_rounding()

    def _pay_for_rounding(self) -> None:
        """A chain and f(∅). The time is a median of three, since the first may compile code."""
        seconds = []
        for x in np.random.default_rng(0).random((3, self._f.n)):
            start = perf_counter()
            _ = LevelSets(self._f, x).best_set
            seconds.append(perf_counter() - start)
        self._rounding_queries, self._rounding_seconds = self._f.n + 1, sorted(seconds)[1]
        self._meter.queries += self._rounding_queries
        self._meter.clock.seconds += self._rounding_seconds

    @property
    def _has_asked(self) -> bool:
        return self._meter.queries + self._meter.surrogate_calls > self._rounding_queries

    def _score_against(self, optimum: Optimum) -> None:
        self.optimum = optimum
        self._targets = Targets(optimum, self._goals.targets, self._goals.relative)
        self._slack = max(optimum.tolerance, NEGLIGIBLE * optimum.scale)
        self._proving = optimum.value - self._slack if self._exact else math.nan
        self._proof: Cost = {}

    def _cost(self, queries: int) -> Cost:
        seconds = self._meter.clock.now()
        return {"queries": int(queries), "iterations": self._iteration, "seconds": seconds}

    def _records(self, values: Floats, queries: Ints) -> None:
        """`values` falls, and each was the answer to the query of that number.

        A fast chain rounds in its own way, so the last set is valued by the definition before it
        meets a target, and the others are given no more credit than it deserves.
        """
        if values[-1] <= self._targets.next_level + 4 * self._f.checked_rounding + self._slack:
            assert self._meter.best_set is not None
            value = self._value(self._to_user(self._meter.best_set))
            values = np.append(values[:-1] + max(value - values[-1], 0.0), value)
            self._targets.reach(values, lambda at: self._cost(queries[at]))
            if self._goals.stop and self._goals.targets and self._targets.all_met:
                self.stop = "target"
        seconds = self._meter.clock.now()
        self._queried.add(queries.tolist(), values.tolist(), self._iteration, seconds)

    def before(self, iteration: int, x: Floats) -> None:
        if self._watched and not iteration:
            self._watch(x)
        self._iteration = iteration + 1
        if self._goals.mean_gap:
            self._before = self._keep_if_best(self._levels(x))

    def _keep_if_best(self, levels: LevelSets) -> float:
        extension = levels.extension
        if extension < self._best_iterate[0]:
            self._best_iterate = extension, levels
        return extension

    def after(self, iterations: int, step: Step) -> None:
        if self._goals.mean_gap:
            self._extension_total += self._before
            if len(self._steps) < 2:
                self._steps.add((step.step, step.mu))
        if self._watched:
            self._watch(step.x)
        self._lower = max(self._lower, step.lower_bound)
        if step.lower_bound >= self._proving and not self._proof and self._targets.optimum:
            self._proof = self._cost(self._meter.queries)

    def finish(self, stop: str) -> str:
        """Bounds that met prove nothing if the lower one is false."""
        if not self._has_asked:
            more = ". Its budget must cover a chain for rounding too" * bool(self._rounding_queries)
            raise SolverError(f"the run ended ({stop}) before the solver had made a query{more}")
        return STALLED.stop if stop == CONVERGED.stop and not self._bound_stands else stop

    @property
    def _bound_stands(self) -> bool:
        """False if the function is not submodular, or a set lies below the solver's bound."""
        optimum = self.optimum
        room = 4 * self._f.checked_rounding + np.fmax(self._slack, optimum.tolerance)
        return self._exact and optimum.lower > -math.inf and self._lower <= optimum.upper + room

    def _levels(self, x: Floats) -> LevelSets:
        """A dual method's point is its best set, which stays the same for many checkpoints."""
        x, last = self._to_user(x), self._last_levels
        if last is None or not np.array_equal(last.x, x):
            self._last_levels = last = LevelSets(self._f, x, self._empty)
        return last

    def _value(self, mask: Mask) -> float:
        """A function of the user's is asked again each time, in case it is not repeatable."""
        if not (self._f.proven_submodular and np.array_equal(self._last_value[0], mask)):
            self._last_value = mask.copy(), self._f(mask)
        return self._last_value[1]

    def _watch(self, x: Floats) -> None:
        """Score the answer that a point stands for, if the budget covers rounding it."""
        meter = self._meter
        queries = meter.queries if self._noisy else meter.queries + self._f.n
        if queries > meter.budget.queries:
            return
        answer = threshold_set(self._to_user(x), 0.5) if self._noisy else self._levels(x).best_set
        last = self._point_answer[0]
        if last is None or not np.array_equal(answer, last):
            value = self._f(answer)
            self._point_answer = answer, value
            self._yielded.add([queries], [value], self._iteration, meter.clock.now())

    def _hold(self, value: float) -> None:
        """An answer that is not the best so far can get worse, and then loses its targets."""
        self._targets.leave(value)
        self._targets.reach(np.array([value]), lambda _: self._cost(self._meter.queries))

    def _best_queried(self, levels: LevelSets) -> tuple[Mask | None, float]:
        if self._meter.best_set is None:
            return None, math.nan
        answer, seen = self._to_user(self._meter.best_set), self._meter.best_value
        value, size = (
            self._value(answer),
            np.abs(np.append(self._meter.best_chain, levels.values)).max(),
        )
        apart = abs(value - seen) - 1e-6 * size
        if apart > 0 and apart > 16 * Rounding.seen(self._f, levels.values).of(size):
            raise FunctionError(
                f"the function gave {seen} and then {value} for the set {show(answer)}: it is "
                "not repeatable, or its fast chain is wrong; try sfm-bench check"
            )
        return answer, value

    def measure(self, iterations: int, step: Step) -> dict[str, Any]:
        levels = self._levels(step.x)
        rounded = self._value(levels.best_set)
        if self._exact:
            self._answer, value = self._best_queried(levels)
            if value <= self._targets.next_level:  # a fast chain has overstated it
                self._records(np.array([value]), np.array([self._meter.queries]))
            if self._point_answer[0] is not None and not value <= self._point_answer[1]:
                self._answer, value = self._point_answer
        else:
            self._answer = threshold_set(levels.x, 0.5) if self._noisy else levels.best_set
            value = self._value(self._answer)
            if self._noisy or self._has_asked:  # till then, a surrogate may not even be built
                self._hold(value)
        if self.optimum.refuted_by(min(rounded, value)):
            why = f"{NOT_SUBMODULAR}: a run found a set whose value lies below the dual bound"
            self._score_against(self.optimum.withdrawn(why))
        if self._goals.mean_gap:
            mean = (self._extension_total + self._keep_if_best(levels)) / (iterations + 1)
            self._mean = {"mean_extension_gap": self.optimum.gap(mean), "count": iterations + 1}
        return {
            "value": value,
            "gap": self.optimum.gap(value),
            "extension_value": levels.extension,
            "extension_gap": self.optimum.gap(levels.extension),
            "rounded_gap": self.optimum.gap(rounded),
            "lower_bound": step.lower_bound if self._bound_stands else -math.inf,
        }

    def _curve(self) -> Curve:
        queried = self._queried.curve()
        return queried.least(self._yielded.curve()) if self._watched else queried

    def _curve_text(self, curve: Curve, targets: Targets) -> str:
        """The gap at each reading, and where each target was met."""
        if not (self.optimum.certified and len(curve.queries)):
            return ""
        met = np.flatnonzero(np.isin(curve.queries, targets.queries))
        kept = curve.only(np.union1d(curve.read(self._f.n), met))
        kept = kept._replace(values=np.array([self.optimum.gap(v) for v in kept.values])).changes()
        return json.dumps([kept.queries.astype(int).tolist(), kept.values.tolist()])

    def summary(self) -> dict[str, Any]:
        optimum, n, curve = self.optimum, self._f.n, self._curve()
        targets = self._targets.settled(curve, n) if self._watched else self._targets
        columns = {
            "curve": self._curve_text(curve, targets),
            "optimum": optimum.value,
            "certified": optimum.certified,
            "optimum_lower": optimum.lower,
            "optimum_upper": optimum.upper,
            "certificate": optimum.how,
            "scale": optimum.scale,
            "rounding_queries": self._rounding_queries,
            "rounding_seconds": self._rounding_seconds,
            **{f"optimum_{name}": cost for name, cost in targets.optimum.items()},
        }
        if self._bound_stands:
            columns |= {f"proof_{name}": cost for name, cost in self._proof.items()}
        if self._answer is not None:
            columns |= answer_columns(self._problem, self._answer, self._draw)
        if (best := self._best_iterate[1]) is not None:
            columns["best_iterate_gap"] = optimum.gap(self._f(best.best_set))
        if self._mean:
            lipschitz = lipschitz_bound(*self._f.end_gains())
            columns["mean_extension_gap"] = self._mean["mean_extension_gap"]
            columns |= {"lipschitz": lipschitz, "moment_bound": theory.moment_bound(n, lipschitz)}
            if len(self._steps) == 1 and self._exact:  # the theorem is about a constant step
                ((step, mu),), count = self._steps, int(self._mean["count"])
                columns["gap_bound"] = (
                    theory.mean_gap_bound(n, lipschitz, step, mu, count) if step else math.nan
                )
        return columns

    def hits(self) -> list[dict[str, Any]]:
        if self._watched:
            return self._targets.settled(self._curve(), self._f.n).rows()
        return self._targets.rows()
