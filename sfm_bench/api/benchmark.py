"""Comparing solvers from Python, through the same jobs and driver as a sweep."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sfm_bench import checks
from sfm_bench.api.comparison import Benchmark
from sfm_bench.api.entrants import Entrant, entrants, plain
from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.plan_cache import plan_cache
from sfm_bench.problems.base import Stream
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.runs.process import parent
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.plan import Plan, plan_jobs
from sfm_bench.sweeps.sweep import results_of, run_plan
from sfm_bench.wording import counted

_NOT_SETTINGS = ("problem", "solver", "budget", "sweep", "dry_run", "out")


def benchmark(
    problems: Any,
    solvers: Any,
    *,
    seeds: int = 10,
    chains: int | None = None,
    queries: int | None = None,
    iterations: int | None = None,
    seconds: float | None = None,
    rounds: int | None = None,
    n: int | None = None,
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    progress: bool = True,
    **settings: Any,
) -> Benchmark:
    """Run every solver on every problem that it suits, on paired seeds, and score each run.

    `problems` and `solvers` are dicts by name, or lists. Each entry is a built-in name or an
    object of yours, alone or as `(entry, {options})`. A problem may be a set function, a Stream,
    `(f, n)`, or a function of `rng` that builds one. `settings` are top-level keys of the config,
    such as `noise`. `extension` is a name, a `surrogate`, or several, given as solvers are.
    `chains`, `queries`, `iterations` and `seconds` are the budget, and `rounds` is `iterations` for
    the streams alone. Runs are kept in a store only if `out` names one. Those of your own code are
    made again on every call, and replace the last call's, unless `resume=True`.

    >>> b = benchmark("iwata", ["min_norm_point", "subgradient"], seeds=2, chains=50)
    >>> len(b.runs)
    4
    """
    if settings.get("isolate", True):
        parent.start_early(())
    budget = {"iterations": iterations, "queries": queries, "chains": chains, "seconds": seconds}
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        settings |= {"seeds": checks.whole("seeds", seeds)}
        fixed = {"budget": plain("budget", budget), "out": plain("out", store)}
        plan = _plan(Composer(config_dir), problems, solvers, n, settings, fixed, rounds)
        for reason in plan.skipped:
            warnings.warn(f"skipped: {reason}", BenchWarning, stacklevel=2)
        if troubles := run_plan(plan, quiet=not progress):
            raise RuntimeError(troubles[0])
        found = Benchmark(results_of(plan))
    for message in _troubles(found):
        warnings.warn(message, BenchWarning, stacklevel=2)
    return found


@plan_cache()
def _plan(
    composer: Composer,
    problems: Any,
    solvers: Any,
    n: int | None,
    settings: dict[str, Any],
    fixed: dict[str, Any],
    rounds: int | None,
) -> Plan:
    defaults = composer.job_config([])
    known = defaults.keys() - _NOT_SETTINGS
    if unknown := sorted(settings.keys() - known):
        choices = [*known, *fixed["budget"], "rounds", "out", "n", "config_dir", "progress"]
        raise InputError(f"benchmark has no setting {unknown[0]}: {suggest(unknown[0], choices)}")
    extensions = entrants("extension", settings.pop("extension", "exact"), composer)
    for extension in extensions:
        if not extension.objects:  # its options are in the config, and labels show them
            extension.node["name"] = str(extension.node["name"]).partition(" ")[0]
    base = defaults | plain("a setting", settings) | fixed
    horizon = (
        {"budget": fixed["budget"] | {"iterations": plain("rounds", rounds)}} if rounds else {}
    )

    def job(problem: Entrant, solver: Entrant, extension: Entrant, more: dict[str, Any]) -> Job:
        nodes = {"problem": problem.node, "solver": solver.node, "extension": extension.node}
        config, objects = base | more | nodes, problem.objects | solver.objects | extension.objects
        return Job.parse(config, composer.code_folders, "sfm_bench.benchmark(...)", objects)

    contestants, jobs = entrants("solver", solvers, composer), []
    posed = entrants("problem", problems, composer, n)
    if n is not None and not any(problem.objects for problem in posed):
        raise InputError('n is for plain functions: give a built-in problem as (name, {"n": ...})')
    for problem in posed:
        trial = job(problem, Entrant(defaults["solver"]), extensions[0], horizon)
        with trial.loaded(planning=True):
            online = isinstance(build(trial, trial.seeds[0]).built, Stream)
        for solver in contestants:
            if solver.objects:  # a function plays whatever it is given, unless its options say
                solver = Entrant({"online": online} | solver.node, solver.objects)
            jobs += [job(problem, solver, one, horizon if online else {}) for one in extensions]
    if rounds is not None and not any(job.settings.solver.online for job in jobs):
        raise InputError("rounds is for streams, and there is none: use iterations")
    return plan_jobs(jobs)


def _troubles(found: Benchmark) -> Iterator[str]:
    runs = found.runs
    played = runs[runs["online"] & (runs["status"] == "ok")]
    for problem, rounds in played.groupby("problem")["iterations"]:
        if rounds.nunique() > 1:
            yield (
                f"the budget ended runs on {problem} after {rounds.min()} to {rounds.max()} "
                "rounds, so `summary` compares regrets at the last round that all recorded"
            )
    for (problem, solver), failed in runs[runs["status"] != "ok"].groupby(["problem", "solver"]):
        yield (
            f"{solver} failed on {counted(len(failed), 'run')} of {problem}: "
            f"{failed['error'].iloc[0]}. The column `traceback` of `runs` has the rest"
        )
    for problem, unsure in runs[~runs["certified"] & (runs["certificate"] != "")].groupby(
        "problem"
    ):
        yield f"{problem} has no certified optimum, and so no gaps: {unsure['certificate'].iloc[0]}"
