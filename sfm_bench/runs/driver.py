"""The one loop that every run goes through: from the command line, from asv and from Python."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
from numba.core import event

from sfm_bench.arrays import Floats
from sfm_bench.errors import FunctionError, InputError, SolverError
from sfm_bench.functions.rounding import negligible
from sfm_bench.oracles.arguments import floats, in_cube
from sfm_bench.oracles.meter import BudgetExhausted, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.problems.vetting import advice
from sfm_bench.runs.swallowed import SwallowWatch
from sfm_bench.scoring.judge import Judge
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step

_STREAMS = ("instance", "start", "solver", "noise", "extension", "threshold", "shuffle")


def random_stream(purpose: str, seed: int, draw: int = 0) -> np.random.Generator:
    """Independent streams for each purpose, so that no solver's draws shift anything else."""
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(purpose), draw))
    )


class Observer:
    """Hears how a run is going. This one ignores it."""

    def checkpoint(self, row: dict[str, Any]) -> None:
        """A row has been added to the trace."""

    def working(self, seconds_left: float) -> None:
        """The solver has control, with this much time left; infinite when it gives it back."""

    def progress(self, seconds_left: float) -> None:
        """Under a budget in queries or seconds, the solver is still making queries."""

    def stranded(self, driver: "Driver") -> None:
        """The run is over, but the solver has swallowed that news, so `run` may never return.

        This is called from inside the solver. A worker process calls `driver.finish()` in place of
        `driver.run()`, reports the run and exits. If this returns, the driver waits for the solver.
        """


_NOBODY = Observer()


class _Compiling(event.Listener):  # type: ignore[misc]
    """Stops the solver's clock while numba compiles, or loads from its cache."""

    def __init__(self, meter: Meter, observer: Observer) -> None:
        self._meter, self._observer, self._paused = meter, observer, list[bool]()

    def on_start(self, _: object) -> None:
        self._paused.append(self._meter.clock.running)
        if self._paused[-1]:
            self._meter.clock.stop()
            self._observer.working(math.inf)

    def on_end(self, _: object) -> None:
        if self._paused and self._paused.pop():
            self._observer.working(self._meter.budget.seconds - self._meter.clock.seconds)
            self._meter.clock.start()


class Driver:
    """One solver's run. What it measured stays readable if the solver raises."""

    def __init__(
        self,
        solver: Callable[[Oracle, Floats], Iterator[Step | Floats]],
        start: Floats,
        environment: Environment,
        judge: Judge,
        *,
        checkpoints: int = 0,
        observer: Observer | None = None,
    ) -> None:
        """`checkpoints` is how many to take per tenfold growth; with 0, only the last."""
        self._solver, self._environment, self._judge = solver, environment, judge
        self._per_decade, self._observer = checkpoints, observer or _NOBODY
        self.step, self.iterations, self.stop = Step(start), 0, ""
        self.trace: list[dict[str, Any]] = []
        self.clock = environment.meter.clock
        self._watch, self._stranded = SwallowWatch(environment.meter, self._strand), False

    def run(self) -> None:
        """Until the budget or the solver ends it."""
        if self._per_decade and not self._judge.online:
            self.checkpoint()
        steps, compiling = self._steps(), _Compiling(self._environment.meter, self._observer)
        try:
            with self._watch, event.install_listener("numba:compiler_lock", compiling):
                self.stop = self._loop(steps)
        except BudgetExhausted:
            self.stop = self._environment.meter.exhausted
        except FunctionError as error:
            if self._judge.online:
                halfway = self._environment.halfway is not None
                more = advice(0.5, error.__cause__) if halfway else ""
                error.args = (f"in round {self.iterations}, {error}{more}",)
            raise
        finally:
            self._environment.meter.on_progress = None
            with contextlib.suppress(Exception, BudgetExhausted):
                steps.close()  # so that the solver lets go of what it holds, such as a subprocess
        self.finish()

    def _strand(self) -> None:
        self.stop, self._stranded = self._environment.meter.exhausted, True
        self._observer.stranded(self)

    def finish(self) -> None:
        """Score the end of the run, or raise the error that the solver has swallowed."""
        if self._watch.error is not None:
            raise self._watch.error
        if self._judge.online and not self.stop:  # it has raised BudgetExhausted itself
            raise SolverError("an online solver must yield in every round")
        if self._judge.online and not self.iterations:
            raise SolverError(f"the budget in {self.stop} does not cover one round")
        self.checkpoint()
        self.stop = self._judge.finish(self.stop)

    def _steps(self) -> Generator[Step | Floats, None, Any]:
        steps = self._solver(Oracle(len(self.step.x), self._environment), self.step.x.copy())
        if not isinstance(steps, Iterator):
            raise SolverError("a solver must yield its point after each iteration")
        return (yield from steps)

    def _loop(self, steps: Iterator[Step | Floats]) -> str:
        meter, judge, working = self._environment.meter, self._judge, self._observer.working
        budget, clock = meter.budget, meter.clock
        # Queries are progress only where they cannot go on for ever.
        if self._observer is not _NOBODY and min(budget.queries, budget.seconds) < math.inf:
            meter.on_progress = lambda: self._observer.progress(budget.seconds - clock.now())
        due = _checkpoints(self._per_decade)
        next_checkpoint = next(due)
        while self.iterations < budget.iterations:
            if clock.seconds >= budget.seconds:
                return "seconds"
            judge.before(self.iterations, self.step.x)
            working(budget.seconds - clock.seconds)
            clock.start()
            try:
                yielded = next(steps)
            except StopIteration as returned:
                if meter.exhausted:
                    return meter.exhausted
                if self._judge.online:
                    raise SolverError("an online solver must yield in every round") from None
                return self._ending(returned.value)
            except Exception:  # a library may pass the end of the budget on as its own error
                if meter.exhausted:
                    return meter.exhausted
                raise
            finally:
                clock.stop()
                working(math.inf)
            if self._stranded:  # what it has done since then rests on values that it never got
                return meter.exhausted
            self.step = _checked(yielded, len(self.step.x))
            judge.after(self.iterations + 1, self.step)
            self.iterations += 1
            if meter.exhausted or judge.stop:  # a solver may catch the end of its budget
                return meter.exhausted or judge.stop
            if self.iterations == next_checkpoint:
                self.checkpoint()
                next_checkpoint = next(due)
        return "iterations"

    def _ending(self, said: Any) -> str:
        """Why a solver has returned. It has converged only if its bounds met, on true values."""
        meter = self._environment.meter
        if not isinstance(said, Ending):
            seen = np.append(meter.best_chain, meter.best_value)
            apart = meter.best_value - self.step.lower_bound
            said = (
                CONVERGED
                if apart < math.inf and apart <= negligible(seen, meter.best_value)
                else STALLED
            )
        return (STALLED if said == CONVERGED and not self._environment.exact else said).stop

    def checkpoint(self) -> None:
        """Score the present state. A second row for one iteration replaces the first."""
        meter = self._environment.meter
        row = {
            "iterations": self.iterations,
            "queries": meter.queries,
            "surrogate_calls": meter.surrogate_calls,
            "seconds": meter.clock.seconds,
            **self._judge.measure(self.iterations, self.step),
        }
        if self.trace and self.trace[-1]["iterations"] == self.iterations:
            self.trace.pop()
        self.trace.append(row)
        self._observer.checkpoint(row)


def _checkpoints(per_decade: int) -> Iterator[float]:
    last, exponent = 0, 0
    while per_decade:
        if (iteration := round(10 ** (exponent / per_decade))) > last:
            yield (last := iteration)
        exponent += 1
    yield math.inf


def _checked(yielded: Any, n: int) -> Step:
    """With its own copy of x, which the solver may go on to change."""
    step = yielded if isinstance(yielded, Step) else Step(yielded)
    point = step.x
    try:
        x = floats("a point", point)
    except InputError:
        raise SolverError(f"the solver yielded {point!s:.60}, not a point") from None
    if x.shape != (n,):
        raise SolverError(f"the solver must yield a point of shape ({n},), not {point!s:.60}")
    if not in_cube(x):
        if np.isnan(x).any():
            raise SolverError("the solver yielded a point that holds NaN")
        if x.min() < -1e-9 or x.max() > 1 + 1e-9:
            raise SolverError("the solver yielded a point outside the unit cube")
        x = x.clip(0, 1)
    step = Step._make((x, *[v if isinstance(v, float) else _number(v) for v in step[1:]]))
    if not step.lower_bound < math.inf:
        raise SolverError(f"the solver yielded the lower bound {step.lower_bound}")
    return step


def _number(given: Any) -> float:
    try:
        return float(floats("it", given).item())
    except ValueError:
        raise SolverError(f"the solver yielded {given!s:.60} in a Step, not a number") from None
