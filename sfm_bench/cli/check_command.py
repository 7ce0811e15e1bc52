"""`sfm-bench check`."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from sfm_bench.cli.composer import Composer
from sfm_bench.cli.overrides import literal
from sfm_bench.cli.plan import make_plan
from sfm_bench.cli.sweep import carry_out, results_of
from sfm_bench.runs.conformance import Outcome, check_problem, check_solver
from sfm_bench.runs.job import Job
from sfm_bench.runs.results import Results


def main(arguments: Namespace) -> int:
    """Checks the problems and solvers that the overrides mention; with neither, the default two."""
    composer, failures = Composer(arguments.config_dir), 0
    named = [group for group in ("problem", "solver") if _about(group, arguments.overrides)]
    seen: set[tuple[str, ...]] = set()
    for words in composer.expand(arguments.overrides):
        job = Job(composer.job_config(words), composer.code_folders)
        for group in named or ("problem", "solver"):
            own = _about(group, words)
            if (group, *own) in seen:
                continue
            seen.add((group, *own))
            print(f"{group} {getattr(job.settings, group).name}", flush=True)
            outcomes: Iterator[Outcome] = check_problem(job)
            if group == "solver":
                run = partial(_run, arguments.config_dir, *own)
                outcomes = check_solver(run, job.settings.solver.online)
            for name, found in outcomes:
                print(f"  FAILED  {name}: {found}" if found else f"  ok      {name}", flush=True)
                failures += bool(found)
    return int(failures > 0)


def _about(group: str, words: list[str]) -> list[str]:
    return [word for word in words if word.lstrip("+~").startswith((f"{group}=", f"{group}."))]


def _run(config_dir: str | None, *words: str) -> Results:
    with tempfile.TemporaryDirectory() as store:
        plan = make_plan([*words, literal("out", store)], config_dir, "")
        carry_out(plan, quiet=True)
        return results_of(plan)
