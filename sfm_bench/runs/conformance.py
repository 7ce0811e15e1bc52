"""The tests of `sfm-bench check`. Each gives None if it passes, and else what it found."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from sfm_bench.errors import FunctionError, InputError
from sfm_bench.functions.base import SetFunction, prefix, show
from sfm_bench.functions.lovasz import require_finite
from sfm_bench.problems.base import Stream
from sfm_bench.runs.instances import Instance, build
from sfm_bench.runs.job import Job
from sfm_bench.scoring.submodularity import counterexample
from sfm_bench.store.results import Results

Outcome = tuple[str, str | None]
_SETS, _CHAINS, _POSITIONS = 64, 4, 256


def check_problem(job: Job) -> Iterator[Outcome]:
    """The first seed's instance, built twice; of a stream, a few rounds."""
    instances = [build(job, job.seeds[0]) for _ in range(2)]
    if isinstance(instances[0].built, Stream):
        yield "each round stays the same", (fault := _unsteady(instances[0]))
        if fault:
            return
    ones, twins = map(_functions, instances)
    checks: dict[str, Callable[[SetFunction, SetFunction], str | None]] = {
        "finite": lambda f, _: _finite(f),
        "repeatable": _repeatable,
        "submodular on sampled pairs": lambda f, _: counterexample(f),
        "fast chain equals the per-set values": lambda f, _: _chain_agrees(f),
    }
    for name, check in checks.items():
        found = None
        for where in ones:
            try:
                found = check(ones[where], twins[where])
            except FunctionError as error:
                found = str(error)
            if found:
                found = where + found
                break
        yield name, found
        if found and name in ("finite", "repeatable"):
            return  # the later checks would only repeat this


def _unsteady(instance: Instance) -> str | None:
    try:
        _ = instance.signature, _functions(instance)
    except (FunctionError, InputError) as error:
        return str(error)
    return None


def _functions(instance: Instance) -> dict[str, SetFunction]:
    if not isinstance(instance.built, Stream):
        return {"": instance.first}
    rounds = instance.horizon or 1
    times = dict.fromkeys((0, 0.5, rounds // 2, rounds - 1))
    return {f"in round {k}, ": instance.built.function(k) for k in times}


def _sets(n: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    return [rng.random(n) < density for density in np.linspace(0, 1, _SETS)]


def _finite(f: SetFunction) -> None:
    for mask in _sets(f.n):
        f(mask)


def _repeatable(f: SetFunction, twin: SetFunction) -> str | None:
    if twin.n != f.n:
        return f"one seed gave {f.n} elements and then {twin.n}"
    for other, why in (
        (f, "the function"),
        (twin, "the instance of one seed (draw from rng alone)"),
    ):
        for mask in _sets(f.n):
            if (first := f(mask)) != (second := other(mask)):
                return f"{why} gave {first} and then {second} for the set {show(mask)}"
    return None


def _chain_agrees(f: SetFunction) -> str | None:
    rng = np.random.default_rng(0)
    orders = np.array([rng.permutation(f.n) for _ in range(_CHAINS)])
    chains = f.chains(orders)
    require_finite(orders, chains)
    allowed = 1e-9 * np.abs(chains).max() + 4 * f.checked_rounding
    for order, chain in zip(orders, chains, strict=True):
        for position in np.sort(rng.permutation(f.n)[:_POSITIONS]):
            mask = prefix(order, position + 1)
            if abs(f(mask) - chain[position]) > allowed:
                return (
                    f"the chain gave {chain[position]} for {show(mask)}, whose value is {f(mask)}"
                )
    return None


def check_solver(run: Callable[..., Results], online: bool) -> Iterator[Outcome]:
    """`run(*overrides)` runs the solver into a fresh store."""
    problem = ["problem=graph_cut", "problem.n=10"]
    if online:
        problem = [
            "problem=switching",
            "problem.n=4",
            "problem.switches=0",
            "budget.iterations=3000",
        ]
    short = (*problem, "seeds=1", "budget.queries=2000", "budget.seconds=10")
    first = run(*short)
    (row,) = first.runs.itertuples()
    spent = row.queries + row.surrogate_calls
    overrun = (
        f"it had used {spent} of 2000 queries after 10 seconds" if row.stop == "seconds" else None
    )
    yield "keeps its budget", row.error or overrun
    if row.error or overrun:
        return

    same = _path(first).equals(_path(run(*short)))
    yield (
        "repeats under a seed",
        None if same else "two runs of one seed differed: draw from rng alone",
    )

    goal = () if online else ("budget.chains=50000", "targets=[0]", "stop_at_target=true")
    results = run(*problem, *goal, "seeds=3", "budget.seconds=10")
    errors = [error for error in results.runs.error if error]
    yield "solves a tiny instance", errors[0] if errors else _unsolved(results, online)


def _path(results: Results) -> pd.DataFrame:
    return results.traces.drop(columns="seconds")


def _unsolved(results: Results, online: bool) -> str | None:
    runs = results.runs
    if not online:
        return (
            f"the gaps on three cuts of 10 nodes were {runs.gap.tolist()}"
            if runs.gap.any()
            else None
        )
    standing = results.traces.dynamic_regret[results.traces.iterations == 1].mean()
    share = (runs.dynamic_regret / runs.iterations).mean() / standing
    return (
        f"on a fixed function it had {share:.0%} of the regret of standing still"
        if share > 0.75
        else None
    )
