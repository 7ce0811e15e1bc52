"""A routine that calls f(S) and returns a set, as a solver of one iteration."""

import functools
import inspect
from array import array
from collections.abc import Callable, Iterable, Iterator
from inspect import Parameter
from typing import Any, overload

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask, as_array, is_array
from sfm_bench.errors import InputError, SolverError
from sfm_bench.functions.base import as_mask
from sfm_bench.oracles.meter import BudgetExhausted
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Solver

Routine = Callable[..., Any]


@overload
def routine(function: Routine, *, sets: bool = False) -> Solver: ...
@overload
def routine(*, sets: bool = False) -> Callable[[Routine], Solver]: ...
def routine(function: Routine | None = None, *, sets: bool = False) -> Any:
    """Make a solver of `function(f, n, **options)`, which calls f and returns the set it chose.

    f takes a boolean or 0/1 array, and the result is one too. With `sets`, both are iterables of
    indices. Each call of f is a query, and so is the result if it has not been asked for. A
    parameter `rng` is given the run's generator, and a `start` with no default its starting point.

    >>> @routine(sets=True)
    ... def best_single(f, n):
    ...     return min(([i] for i in range(n)), key=f)
    >>> minimize(Modular([3, -1, 2]), solver=best_single, iterations=1).chosen
    frozenset({1})
    """
    checks.flag("sets", sets)
    if function is None:
        return functools.partial(routine, sets=sets)
    parameters = _parameters_after_f_and_n(function)
    takes_rng = "rng" in parameters
    takes_start = "start" in parameters and parameters["start"].default is Parameter.empty

    def solver(oracle: Oracle, start: Floats, rng: Any, /, **options: Any) -> Iterator[Floats]:
        given = ({"rng": rng} if takes_rng else {}) | ({"start": start} if takes_start else {})
        return _steps(functools.partial(function, **given | options), oracle, sets)

    functools.update_wrapper(solver, function, updated=())  # so that it pickles by its name
    parameters.pop("rng", None)
    if takes_start:
        parameters["start"] = parameters["start"].replace(default=None)
    ours = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in ("_oracle", "_start", "_rng")]
    vars(solver)["__signature__"] = inspect.Signature([*ours, *parameters.values()])
    vars(solver)["plays_streams"] = False
    return solver


def _parameters_after_f_and_n(function: Routine) -> dict[str, Parameter]:
    """As keywords, which is how a solver is given its options."""
    if not callable(function):
        raise InputError(f"a routine must be callable, not {function!r:.60}")
    if inspect.isgeneratorfunction(function):
        raise InputError("a routine returns a set; a generator function is a solver as it stands")
    try:
        return checks.options_after_two(inspect.signature(function))
    except ValueError:  # a compiled function, which does not say
        return {"options": Parameter("options", Parameter.VAR_KEYWORD)}
    except TypeError:
        raise InputError(
            "a routine must take the function and its size, as in mine(f, n)"
        ) from None


def _steps(function: Routine, oracle: Oracle, sets: bool) -> Iterator[Floats]:
    read, n, value = _from_indices if sets else _from_array, oracle.n, oracle.value
    asked = array("q")  # a 64-bit hash of each set, since a run may ask for millions

    def f(given: Any) -> float:
        mask = read(given, n, "asked about")
        asked.append(hash(mask.tobytes()))
        return value(mask)

    chosen = read(function(f, n), n, "returned")
    try:
        if hash(chosen.tobytes()) not in np.frombuffer(asked, np.int64):
            value(chosen)
    except BudgetExhausted:
        pass  # the run is over, but under noise it is still scored on the set that was returned
    yield chosen.astype(np.float64)


def _from_array(given: Any, n: int, verb: str) -> Mask:
    try:
        return as_mask(given, n)
    except ValueError:
        raise SolverError(
            f"the routine {verb} {given!r:.60}, not a boolean or 0/1 array of length {n}; "
            "for sets of indices, use routine(sets=True)"
        ) from None


def _from_indices(given: Iterable[int], n: int, verb: str) -> Mask:
    mask = np.zeros(n, bool)
    try:
        indices = as_array("it", given if is_array(given) else list(given))
    except (TypeError, ValueError):
        indices = np.array(None)
    if indices.shape == (0,):
        return mask
    if (
        indices.ndim != 1
        or indices.dtype.kind not in "iu"
        or indices.min() < 0
        or indices.max() >= n
    ):
        raise SolverError(f"the routine {verb} {given!r:.60}, not indices from 0 to {n - 1}")
    mask[indices] = True
    return mask
