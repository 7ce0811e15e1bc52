"""Minimising one function, or one stream, from Python."""

import inspect
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from omegaconf import OmegaConf

from sfm_bench import catalogue, checks
from sfm_bench.api.outcomes import OnlineResult, Progress, Result, Row
from sfm_bench.arrays import Floats, Mask, as_python
from sfm_bench.errors import BenchWarning, FunctionError, InputError, suggest
from sfm_bench.functions.base import BlackBox, SetFunction, as_vector
from sfm_bench.functions.lovasz import threshold_set
from sfm_bench.names import aligned
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Stream
from sfm_bench.runs.code import find
from sfm_bench.runs.driver import Driver, random_stream
from sfm_bench.runs.settings import Component, Limits
from sfm_bench.runs.unused_options import warn_of_inert_keys
from sfm_bench.scoring import set_style
from sfm_bench.scoring.comparators import Comparators
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import RegretJudge, given_constants
from sfm_bench.scoring.witness import Review, Witness
from sfm_bench.solvers.contract import STALLED, Solver, Step

_NOT_GIVEN: Any = object()


def minimize(
    f: Callable[[Mask], float],
    n: int | None = None,
    solver: str | Solver = "min_norm_point",
    seed: int = 0,
    iterations: int | None = None,
    *,
    queries: int | None = None,
    seconds: float | None = None,
    x0: ArrayLike | None = _NOT_GIVEN,
    callback: Callable[[Progress], object] | None = _NOT_GIVEN,
    trace: bool = _NOT_GIVEN,
    check: bool = _NOT_GIVEN,
    **options: Any,
) -> Result:
    """Minimise a submodular f, which takes a boolean array of length n and returns a float.

    `solver` is a built-in name, a generator function or a `routine`, and `options` are its keys.
    The run ends when it converges or at the first limit; with none, after 4000 iterations.

    A set function needs no `n`. f may also return an array or a tensor that holds one number.

    `x0` is the start: a point of the unit cube, or a set, as a boolean array or a Python set of
    indices or names. Without it, the seed draws one. `callback(step)` is called after each
    iteration, off the clock, with a `Step` that also has `iterations`, `queries`, `seconds` and the
    best `value`. It may raise StopIteration. With `trace=False` the trace keeps only its last row.
    Unless f is known to be submodular, one more chain is queried to test it before the run is said
    to have converged; `check=False` skips that. Each of these four is refused if your solver has a
    parameter of that name.

    >>> minimize(lambda s: s.sum() ** 0.5 - 2.0 * s[0], 5).value
    -1.0
    """
    if n is None and not isinstance(f, SetFunction):
        raise InputError("a plain function needs its number of elements: minimize(f, n)")
    function = f if isinstance(f, SetFunction) else BlackBox(f, n or 0)
    if n is not None and function.n != as_python(n):
        raise InputError(f"n is {n}, but the function has {function.n} elements")
    named = {"x0": x0, "callback": callback, "trace": trace, "check": check}
    ours: dict[str, Any] = {name: given for name, given in named.items() if given is not _NOT_GIVEN}
    taken = list(inspect.signature(solver).parameters)[3:] if inspect.isfunction(solver) else []
    for name in ours.keys() & taken:
        raise InputError(
            f"{name} is minimize's own, but the solver takes it too. To give it to the solver, "
            f"pass functools.partial(solver, {name}=...); else take it out of the solver's options"
        )
    part, method = _solver(solver, options, online=False)
    limits = Limits.parse(
        {"iterations": iterations, "queries": queries, "seconds": seconds}, part, ""
    )
    check = checks.flag("check", ours.get("check", True))
    meter = Meter(limits.budget(function.n))
    witness = None if function.proven_submodular else Witness(function)
    environment = Environment(meter, Extension())
    environment.show(witness or function)
    tracer = _Tracer(meter, ours.get("callback"), checks.flag("trace", ours.get("trace", True)))
    start = _start(seed, function.n, _as_point(ours.get("x0"), function))
    try:
        driver = _drive(method, part.options, seed, start, environment, tracer)
    except FunctionError as error:
        if meter.best_set is None and type(function) is BlackBox and _is_misuse(error.__cause__):
            error.args = (f"{error}. {set_style.ADVICE}",)
        raise
    if meter.best_set is None:
        raise InputError(f"the run ended ({driver.stop}) before the solver had made a query")
    review = Review(function, witness, environment, driver.stop, driver.step.lower_bound)
    review.run(np.argsort(-_start(seed, function.n)), check)
    tracer.note(driver.iterations, driver.step)
    rows = tracer.rows
    if review.written_for_sets:
        set_style.warn_of_sets(stacklevel=2)
    if review.doubt:
        message = f"f is {review.doubt}. So there is no lower bound, and a better set may exist"
        warnings.warn(message, BenchWarning, stacklevel=2)
        rows = [(*row[:-1], review.lower) for row in rows]
    elif review.stop == STALLED.stop:
        message = _why_stalled(part.name, review.value, review.lower)
        warnings.warn(message, BenchWarning, stacklevel=2)
    return Result(
        meter.best_set,
        review.value,
        float(min(review.lower, review.value)),
        meter.queries,
        driver.iterations,
        review.stop,
        driver.step.x,
        rows,
        function.element_names,
    )


def _is_misuse(error: BaseException | None) -> bool:
    """Whether this is what code for a set raises when it is given an array."""
    return isinstance(error, TypeError | AttributeError | LookupError | ValueError)


def _why_stalled(name: str, value: float, lower: float) -> str:
    found = f"the solver {name} stalled at {value:.10g}, which may not be the minimum: "
    if lower == -math.inf:
        return found + "it returned with no lower bound"
    return found + (
        f"its lower bound is {value - lower:.1e} below. If f is noisy, no bound can be trusted; "
        "otherwise subtract any large constant, make penalties smaller, and compute in float64"
    )


class _Tracer(Judge):
    """Keeps a row for each iteration, and tells the callback. It never calls the function."""

    def __init__(self, meter: Meter, callback: Any, every_row: bool) -> None:
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be callable, not {callback!r}")
        self._meter, self._callback, self._every_row = meter, callback, every_row
        self.rows: list[Row] = []

    def note(self, iterations: int, step: Step) -> None:
        meter = self._meter
        if self.rows and (self.rows[-1][0] == iterations or not self._every_row):
            self.rows.pop()
        value = meter.best_value
        lower = min(step.lower_bound, value)
        self.rows.append((iterations, meter.queries, meter.clock.seconds, value, lower))

    def after(self, iterations: int, step: Step) -> None:
        self.note(iterations, step)
        if self._callback is not None:
            heard = Progress(step.x.copy(), *step[1:])
            heard.iterations, heard.queries, heard.seconds, heard.value, _ = self.rows[-1]
            try:
                self._callback(heard)
            except StopIteration:
                self.stop = "callback"


def minimize_online(
    f: Callable[[float, Mask], float] | Stream,
    n: int | None = None,
    rounds: int | None = None,
    solver: str | Solver = "online_zo",
    seed: int = 0,
    **options: Any,
) -> OnlineResult:
    """Play rounds k = 0, ..., rounds − 1 against f(k, mask), and score them exactly.

    `online_zo` and `online_zo_reversed` also ask for k + ½. Scoring returns to earlier rounds,
    so f must give the same value whenever it is asked, and is tried for that first. A `Stream`
    needs no `n`, and without `rounds` it is played to its end, or for 1000 rounds.

    >>> r = minimize_online(lambda k, s: (k - 4.5) * s[0], 1, 10, "online_subgradient")
    >>> r.sets.shape, float(r.path_length)
    ((10, 1), 1.0)
    """
    if not (isinstance(f, Stream) or callable(f)):
        raise InputError(f"the function must be callable, not {f!r}")
    if not isinstance(f, Stream) and None in (n, rounds):
        raise InputError("a plain function needs its size: minimize_online(f, n, rounds)")
    stream = f if isinstance(f, Stream) else Stream(checks.whole("n", n), partial(partial, f))
    if n is not None and stream.n != as_python(n):
        raise InputError(f"n is {n}, but the stream has {stream.n} elements")
    rounds = stream.horizon(None if rounds is None else checks.whole("rounds", rounds))
    part, method = _solver(solver, options, online=True)
    stream.vet(rounds)
    environment, comparators = Environment(Meter(Budget(rounds)), Extension()), Comparators(stream)
    thresholds = random_stream("threshold", checks.whole("seed", seed, 0))
    judge = _Recorder(stream, comparators, environment, thresholds)
    told = part.options | given_constants(part.options, comparators, rounds)
    row = _drive(method, told, seed, _start(seed, stream.n), environment, judge).trace[-1]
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
        name = getattr(solver, "__name__", "custom")
        part = Component("solver", name, name, options, online)
        if inspect.isfunction(solver):
            part.check_call(solver, None, None, None)
        return part, solver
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
    if unknown := sorted(options.keys() - part.options.keys()):
        hint = suggest(unknown[0], part.options)
        raise InputError(f"solver {solver} has no key {unknown[0]}: {hint}")
    part.options.update(options)
    warn_of_inert_keys([(part, [f"solver.{key}" for key in options])])
    return part, find(part.target)


def _as_point(x0: Any, f: SetFunction) -> Any:
    """A set of elements as a boolean array. It holds their names, or failing that their indices."""
    if not isinstance(x0, set | frozenset):
        return aligned("x0", x0, f.element_names)[0]
    x0, names = as_python(frozenset(x0)), f.element_names
    if names is None or not (x0 <= set(names) or isinstance(f, BlackBox)):
        names = range(f.n)
    if not x0 <= set(names):
        known = "elements of f" if f.element_names else f"numbers from 0 to {f.n - 1}"
        raise InputError(f"a set x0 must hold {known}")
    return [name in x0 for name in names]


def _start(seed: int, n: int, x0: ArrayLike | None = None) -> Floats:
    if x0 is None:
        return random_stream("start", checks.whole("seed", seed, 0)).random(n)
    start = as_vector("x0", x0, n)
    if start.min() < 0 or start.max() > 1:
        raise InputError("x0 must lie in the unit cube: each entry between 0 and 1")
    return start


def _drive(
    method: Callable[..., Any],
    options: dict[str, Any],
    seed: int,
    start: Floats,
    environment: Environment,
    judge: Judge,
) -> Driver:
    rng = random_stream("solver", checks.whole("seed", seed, 0))
    driver = Driver(lambda oracle, x: method(oracle, x, rng, **options), start, environment, judge)
    driver.run()
    return driver
