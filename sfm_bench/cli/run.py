"""`sfm-bench run` and `check`. This module is quick to import, for the worker's sake."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfm_bench.errors import InputError
from sfm_bench.runs.process import parent

if TYPE_CHECKING:
    from sfm_bench.sweeps.plan import Plan
    from sfm_bench.sweeps.tuning import Search, Trial


def run_command(arguments: Namespace) -> int:
    if arguments.cfg or arguments.info or arguments.package or arguments.resolve:
        return _print_config(arguments)
    if not arguments.dry_run:
        parent.start_early(arguments.overrides)
    # Imported only now, since a worker can be forked only before NumPy is in use.
    from sfm_bench.sweeps.plan import Plan
    from sfm_bench.sweeps.sweep import prepare, run_plan

    words, command = arguments.overrides, arguments.command_line
    plan = prepare(words, arguments.config_dir, command, arguments.multirun, quiet=False)
    if not isinstance(plan, Plan):
        return _search(plan, arguments.dry_run)
    _print_skips(plan)
    if arguments.dry_run or plan.dry_run:
        _print_plan(plan)
        print(f"{plan.pending} runs would be made; {plan.kept}")
        return 0
    print(f"{plan.pending} runs to make; {plan.kept}", flush=True)
    return _conclude(plan, run_plan(plan), summary=True)


def _search(search: "Search", dry_run: bool) -> int:
    search.dry_run |= dry_run
    search.show = _print_trial
    search.run()
    _print_skips(search.plan)
    if search.dry_run:
        runs = max(trial.plan.total for trial in search.trials if trial.plan)
        print(f"Optuna would search {shlex.join(setting.word for setting in search.space)}")
        print(f"at most {search.n_trials * runs} runs would be made, in {search.n_trials} trials")
        return 0
    words, score = search.best
    print(f"best: score {score:.4f} with {shlex.join(words)}\nwrote {search.summary}")
    return _conclude(search.plan, search.troubles, summary=False)


def _print_trial(trial: "Trial") -> None:
    outcome = f"failed: {trial.error}" if trial.error else f"score {trial.score:.4f}"
    print(f"trial {trial.number}, {shlex.join(trial.words)}: {outcome}", flush=True)


def _print_skips(plan: "Plan") -> None:
    for reason in plan.skipped:
        print(f"skipped: {reason}")


def _conclude(plan: "Plan", troubles: list[str], summary: bool) -> int:
    from sfm_bench.cli.summary import print_summary, report_command
    from sfm_bench.sweeps.plan import Plan
    from sfm_bench.sweeps.sweep import results_of

    results = results_of(plan)
    # Two stores may hold the same run, which counts in each and is summed up once.
    stores: dict[Path, Plan] = {}
    for entry in plan.entries:
        stores.setdefault(entry.job.store, Plan(None)).entries.append(entry)
    parts = (
        [results_of(part).runs for part in stores.values()] if len(stores) > 1 else [results.runs]
    )
    failed = any((runs.status != "ok").any() for runs in parts)
    if not results.runs.empty and (summary or failed):
        print_summary(results)
    if missing := plan.total - sum(map(len, parts)):
        troubles.append(f"{missing} runs are missing; the same command with resume=true makes them")
    for trouble in troubles:
        print(f"error: {trouble}", file=sys.stderr)
    if any((runs.traceback != "").any() for runs in parts):
        print("Tracebacks are in the column traceback of sfm_bench.load_runs(STORE).")
    names = shlex.join(dict.fromkeys(str(entry.job.out) for entry in plan.entries))
    print(report_command(results.runs, names, plan.entries[0].words))
    return int(bool(troubles) or failed)


def _print_plan(plan: "Plan") -> None:
    for entry in plan.entries:
        settings, pending = entry.job.settings, entry.pending
        names = [f"problem={settings.problem.name}", f"solver={settings.solver.name}"]
        rest = [word for word in entry.words if not word.startswith(("problem=", "solver="))]
        print(f"{shlex.join(names + rest)}: {len(pending)} of {len(entry.job.seeds)} seeds to run")


def _print_config(arguments: Namespace) -> int:
    """Hydra's flags `--cfg` and `--info`."""
    from omegaconf import OmegaConf

    from sfm_bench.runs.settings import without_hidden
    from sfm_bench.sweeps.composer import Composer, our_errors

    if not arguments.cfg and (arguments.package or arguments.resolve):
        raise InputError("--package and --resolve go with --cfg")
    if arguments.cfg and arguments.info:
        raise InputError("give --cfg or --info, not both")
    composer = Composer(arguments.config_dir)
    grids = composer.grids(arguments.overrides, arguments.multirun)
    if arguments.info:
        with our_errors():
            composer.loader.show_info(arguments.info, composer.master)
        return 0
    for words in [composer.master] if composer.tunes else composer.jobs(grids):
        shown: Any = {}
        if arguments.cfg != "job":
            shown["hydra"] = composer.hydra_node(words, arguments.resolve)
        if arguments.cfg != "hydra":
            shown |= without_hidden(composer.job_config(words), saved=True)
        package = "" if arguments.package == "_global_" else arguments.package or ""
        for key in filter(None, package.split(".")):
            if not isinstance(shown, dict) or key not in shown:
                raise InputError(f"--package {package} is not in --cfg {arguments.cfg}")
            shown = shown[key]
        if isinstance(shown, dict | list):
            print(f"--- # @package {package}" if package else "---")
            print(OmegaConf.to_yaml(shown), end="")
        else:
            print(shown)
    return 0


def check_command(arguments: Namespace) -> int:
    from sfm_bench.sweeps.sweep import check

    failures = 0
    for title, outcomes in check(arguments.overrides, arguments.config_dir):
        print(title, flush=True)
        for name, found in outcomes:
            print(f"  FAILED  {name}: {found}" if found else f"  ok      {name}", flush=True)
            failures += bool(found)
    return int(failures > 0)
