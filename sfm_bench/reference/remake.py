"""Running every built-in solver on a suite, and packing the results for shipping."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import yaml

from sfm_bench import catalogue
from sfm_bench.reference import archive
from sfm_bench.reference.suites import Suite
from sfm_bench.reference.tasks import task_key
from sfm_bench.store.results import load_files
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import Plan, make_plan
from sfm_bench.sweeps.sweep import files_of, run_plan


def field(suite: Suite) -> list[list[str]]:
    """The overrides of each sweep that makes a suite's reference."""
    solvers = [
        name
        for name, path in catalogue.choices("solver").items()
        if yaml.safe_load(path.read_bytes()).get("online", False) == (suite.name == "online")
    ]
    whole = [name for name in solvers if name not in suite.stopped_early]
    early = [f"solver={name} stop_at_target=true" for name in suite.stopped_early]
    lines = (f"solver={','.join(whole)}", *early, *suite.variants)
    return [[f"experiment={suite.name}", *shlex.split(line)] for line in lines]


def remake(suite: Suite, store: Path, overrides: Sequence[str] = ()) -> None:
    """Runs that are in the store already are not made again. Nothing is packed if one fails."""
    plans: list[Plan] = []
    for words in field(suite):
        plans.append(make_plan([*words, literal("out", store), *overrides], None, "make reference"))
        for trouble in run_plan(plans[-1]):
            raise RuntimeError(trouble)
    results = load_files(path for plan in plans for path in files_of(plan))
    bad = results.runs.query("status != 'ok' or not certified")
    if len(bad):
        run = bad.iloc[0]
        raise RuntimeError(
            f"{len(bad)} runs of {suite} failed or have no certified optimum, such as {run.solver} "
            f"on {run.problem}: {run.error or run.certificate}"
        )
    left_out = [
        (task_key(job.config), job.settings.solver.name, reason)
        for plan in plans
        for job, reason in plan.left_out.items()
    ]
    archive.write(suite, results, pd.DataFrame(left_out, columns=["task", "solver", "reason"]))
