"""Minimising one function, or one stream, from Python."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from omegaconf import OmegaConf

from sfm_bench import catalogue, checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.functions.base import BlackBox, SetFunction
from sfm_bench.functions.lovasz import threshold_set
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Stream
from sfm_bench.runs.components import Component
from sfm_bench.runs.driver import Driver, random_stream
from sfm_bench.runs.settings import Limits
from sfm_bench.scoring.comparators import Comparators
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import RegretJudge, given_constants
from sfm_bench.solvers.contract import Solver, Step


@dataclass(frozen=True)
class Result:
    """The best set that the solver queried."""

    set: Mask
    value: float
    lower_bound: float  # on the minimum, if f is submodular; -inf where the solver has none
    queries: int  # the number of calls made to f
    iterations: int
    stop: str  # converged, or the limit that was reached
    x: Floats  # the last point


@dataclass(frozen=True)
class OnlineResult:
    """Regrets are in expectation over the threshold, unless they say `realised`."""

    points: Floats  # (rounds, n): the x_k played
    sets: Mask  # (rounds, n): the sets played
    static_regret: float
    dynamic_regret: float
    realised_static_regret: float
    realised_dynamic_regret: float
    path_length: float
    queries: int  # the solver's; scoring makes further calls to f


def minimize(
    f: Callable[[Mask], float],
    n: int,
    solver: str | Solver = "min_norm_point",
    seed: int = 0,
    iterations: int | None = None,
    *,
    queries: int | None = None,
    seconds: float | None = None,
    **options: Any,
) -> Result:
    """Minimise a submodular f, which takes a boolean array of length n and returns a float.

    `solver` is a built-in solver's name or a generator function, and `options` are its keys. The
    run ends when it converges or at the first limit; with none, after 4000 iterations.
    """
    function = f if isinstance(f, SetFunction) else BlackBox(f, n)
    if function.n != n:
        raise InputError(f"n is {n}, but the function has {function.n} elements")
    part, method = _solver(solver, options, online=False)
    limits = Limits.parse(
        {"iterations": iterations, "queries": queries, "seconds": seconds}, part, ""
    )
    meter = Meter(limits.budget(function.n))
    environment = Environment(meter, Extension())
    environment.show(function)
    driver = _drive(method, part.options, seed, function.n, environment, Judge())
    if meter.best_set is None:
        raise InputError(f"the run ended ({driver.stop}) before the solver had made a query")
    lower, value = float(driver.step.lower_bound), meter.best_value
    if lower - value > 1e-9 * max(abs(value), meter.first_size) + 4 * function.rounding:
        message = f"f is not submodular: a set has the value {value}, below the bound {lower}"
        warnings.warn(message, BenchWarning, stacklevel=2)
        lower = -math.inf
    return Result(
        meter.best_set,
        value,
        min(lower, value),
        meter.queries,
        driver.iterations,
        driver.stop,
        driver.step.x,
    )


def minimize_online(
    f: Callable[[float, Mask], float],
    n: int,
    rounds: int,
    solver: str | Solver = "online_zo",
    seed: int = 0,
    **options: Any,
) -> OnlineResult:
    """Play rounds k = 0, ..., rounds − 1 against f(k, mask), and score them exactly.

    `online_zo` and `online_zo_reversed` also ask for k + ½. Scoring returns to earlier rounds,
    so f must give the same value whenever it is asked.
    """
    if not callable(f):
        raise InputError(f"the function must be callable, not {f!r}")
    rounds, stream = checks.whole("rounds", rounds), Stream(n, lambda k: partial(f, k))
    part, method = _solver(solver, options, online=True)
    environment, comparators = Environment(Meter(Budget(rounds)), Extension()), Comparators(stream)
    thresholds = random_stream("threshold", checks.whole("seed", seed, 0))
    judge = _Recorder(stream, comparators, environment, thresholds)
    told = part.options | given_constants(part.options, comparators, rounds)
    row = _drive(method, told, seed, stream.n, environment, judge).trace[-1]
    if doubt := comparators.after(rounds).doubt:
        warnings.warn(f"a regret is NaN, since in {doubt}", BenchWarning, stacklevel=2)
    scores = {key: row[key] for key in OnlineResult.__dataclass_fields__ if key in row}
    return OnlineResult(np.array(judge.points), np.array(judge.sets), **scores)


class _Recorder(RegretJudge):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.points: list[Floats] = []
        self.sets: list[Mask] = []

    def after(self, iterations: int, step: Step) -> None:
        super().after(iterations, step)
        assert self._environment.played is not None
        self.points.append(self._environment.played[0])
        self.sets.append(threshold_set(*self._environment.played))


def _solver(
    solver: str | Solver, options: dict[str, Any], online: bool
) -> tuple[Component, Callable[..., Any]]:
    if callable(solver):
        return Component("solver", "custom", "custom", options, online), solver
    known = catalogue.choices("solver")
    node: Any = OmegaConf.to_container(
        OmegaConf.load(known[checks.choice("solver", solver, known)])
    )
    part = Component.parse("solver", node | {"name": solver})
    if part.online != online:
        right = "minimize_online" if part.online else "minimize"
        raise InputError(
            f"{solver} is an {'online' if part.online else 'offline'} solver: use {right}"
        )
    for key in options.keys() - part.options.keys():
        raise InputError(f"solver {solver} has no key {key}: {suggest(key, part.options)}")
    part.options.update(options)
    return part, part.load()


def _drive(
    method: Callable[..., Any],
    options: dict[str, Any],
    seed: int,
    n: int,
    environment: Environment,
    judge: Judge,
) -> Driver:
    seed = checks.whole("seed", seed, 0)
    rng, start = random_stream("solver", seed), random_stream("start", seed).random(n)
    driver = Driver(lambda oracle, x: method(oracle, x, rng, **options), start, environment, judge)
    driver.run()
    return driver
