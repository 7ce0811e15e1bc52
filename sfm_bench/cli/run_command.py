"""`sfm-bench run`."""

import shlex
import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from sfm_bench.runs.process import parent

if TYPE_CHECKING:
    from sfm_bench.sweeps.plan import Plan


def main(arguments: Namespace) -> int:
    if arguments.cfg:
        return _print_config(arguments)
    if not arguments.dry_run:
        parent.start_early(arguments.overrides)
    # Imported only now, while the worker does the same.
    from sfm_bench.cli.summary import print_summary
    from sfm_bench.sweeps.plan import make_plan
    from sfm_bench.sweeps.sweep import results_of, run_plan

    words, command = arguments.overrides, arguments.command_line
    plan = make_plan(words, arguments.config_dir, command, arguments.multirun, quiet=False)
    for reason in plan.skipped:
        print(f"skipped: {reason}")
    if arguments.dry_run or plan.dry_run:
        _print_plan(plan)
        print(f"{plan.pending} runs would be made; {plan.kept}")
        return 0
    print(f"{plan.pending} runs to make; {plan.kept}", flush=True)
    troubles = run_plan(plan)
    results = results_of(plan)
    runs = results.runs
    if not runs.empty:
        print_summary(results)
    if len(runs) < plan.total:
        troubles.append(f"{plan.total - len(runs)} runs are missing; the same command resumes")
    for trouble in troubles:
        print(f"error: {trouble}", file=sys.stderr)
    stores = shlex.join(dict.fromkeys(str(entry.job.out) for entry in plan.entries))
    if (runs.traceback != "").any():
        print("Tracebacks are in the column traceback of sfm_bench.load_runs(STORE).")
    print(f"For a report: sfm-bench report {stores} --out report")
    return int(bool(troubles) or (runs.status != "ok").any())


def _print_plan(plan: "Plan") -> None:
    for entry in plan.entries:
        settings, pending = entry.job.settings, entry.pending
        names = [f"problem={settings.problem.name}", f"solver={settings.solver.name}"]
        rest = [word for word in entry.words if not word.startswith(("problem=", "solver="))]
        print(f"{shlex.join(names + rest)}: {len(pending)} of {len(entry.job.seeds)} seeds to run")


def _print_config(arguments: Namespace) -> int:
    from omegaconf import OmegaConf

    from sfm_bench.sweeps.composer import Composer

    composer = Composer(arguments.config_dir)
    for words in composer.expand(arguments.overrides, arguments.multirun):
        print("---")
        if arguments.cfg != "job":
            print(
                OmegaConf.to_yaml(OmegaConf.masked_copy(composer.compose(words), "hydra")), end=""
            )
        if arguments.cfg != "hydra":
            print(OmegaConf.to_yaml(composer.job_config(words)), end="")
    return 0
