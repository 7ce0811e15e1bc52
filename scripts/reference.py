"""Run the built-in solvers on the suites, and pack the results for shipping.

    python -m scripts.reference [SUITE ...] [OVERRIDE ...] [--solvers A,B] [--store DIR]

With --solvers, only those are run, and the others keep their shipped results. Runs resume. They
use every core unless an override names a launcher. Nothing is packed if a run fails. A timed suite
is always run whole, on one core, and needs an idle machine.
"""

import argparse
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sfm_bench import checks
from sfm_bench.errors import InputError, TooLarge
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.reference import archive
from sfm_bench.reference.suites import SUITES, ReferenceSuite, entrants, suite_named, sweeps
from sfm_bench.reference.tasks import suite_fingerprint
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.store.results import load_files
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import Plan, make_plan
from sfm_bench.sweeps.sweep import files_of, run_plan


def left_out(plans: Sequence[Plan]) -> pd.DataFrame:
    """The pairings that the plans skip, in the form that is shipped."""
    rows = [
        (archive.task_of(job.row(0)["config"]), job.settings.solver.name, _why(job) or reason)
        for plan in plans
        for job, reason in plan.left_out.items()
    ]
    return pd.DataFrame(rows, columns=["task", "solver", "reason"])


def _why(job: Job) -> str | None:
    """A solver's limit on n, in the same words on every problem, so that a page states it once."""
    n = build(job, 0).first.n
    oracle = Oracle(n, Environment(Meter(Budget()), Extension()))
    try:
        job.functions["solver"](
            oracle, np.zeros(n), np.random.default_rng(0), **job.settings.solver.options
        )
    except TooLarge as error:
        return f"n is {error.limit}"
    return None


def remake(
    suite: ReferenceSuite, store: Path, solvers: Sequence[str] = (), overrides: Sequence[str] = ()
) -> None:
    """Of the given solvers, or else of all."""
    plans: list[Plan] = []
    for words in sweeps(suite, solvers or entrants(suite)):
        words += [] if suite.timed else ["hydra/launcher=cores"]
        command = shlex.join(["sfm-bench", "run", "-m", *words])
        plans.append(make_plan([*words, literal("out", store), *overrides], None, command))
        for trouble in run_plan(plans[-1]):
            raise RuntimeError(trouble)
    if not plans:
        return
    results = load_files(path for plan in plans for path in files_of(plan))
    bad = results.runs.query("status != 'ok' or not certified")
    if len(bad):
        run = bad.iloc[0]
        raise RuntimeError(
            f"{len(bad)} runs of {suite} failed or have no certified optimum, such as {run.solver} "
            f"on {run.problem}: {run.error or run.certificate}"
        )
    archive.write(suite, results, left_out(plans), keep_others=bool(solvers) and not suite.timed)


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="SUITE or OVERRIDE")
    parser.add_argument("--solvers", type=lambda text: text.split(","), default=[], metavar="A,B")
    parser.add_argument("--store", type=Path, default=Path("results/reference"), metavar="DIR")
    given = parser.parse_intermixed_args(arguments)
    overrides = [word for word in given.words if "=" in word]
    try:
        suites = [suite_named(word) for word in given.words if "=" not in word] or SUITES.values()
        for name in given.solvers:
            checks.choice("a solver", name, sorted({n for s in suites for n in entrants(s)}))
    except InputError as error:
        parser.error(str(error))
    for suite in suites:
        started = time.monotonic()
        remake(suite, given.store / suite.name, given.solvers, overrides)
        runs, minutes = archive.table(suite, "runs"), (time.monotonic() - started) / 60
        print(
            f"{suite}: {len(runs):,} runs, {minutes:.1f} min, fingerprint {suite_fingerprint(runs)}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
