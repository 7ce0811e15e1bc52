"""Testing the solvers and problems that some overrides name against the contract."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial

from sfm_bench.runs.conformance import Outcome, check_problem, check_solver
from sfm_bench.runs.job import Job
from sfm_bench.store.results import Results
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import make_plan
from sfm_bench.sweeps.sweep import results_of, run_plan


def check(
    overrides: Sequence[str], config_dir: str | None
) -> Iterator[tuple[str, Iterator[Outcome]]]:
    """A title and the outcomes of each problem and solver mentioned; with neither, the defaults."""
    composer = Composer(config_dir)
    named = [group for group in ("problem", "solver") if _about(group, overrides)]
    seen: set[tuple[str, ...]] = set()
    for words in composer.expand(overrides):
        job = Job(composer.job_config(words), composer.code_folders)
        for group in named or ("problem", "solver"):
            own = _about(group, words)
            if (group, *own) in seen:
                continue
            seen.add((group, *own))
            title = f"{group} {getattr(job.settings, group).name}"
            if group == "problem":
                yield title, check_problem(job)
            else:
                run = partial(_run, config_dir, *own)
                yield title, check_solver(run, job.settings.solver.online)


def _about(group: str, words: Sequence[str]) -> list[str]:
    return [word for word in words if word.lstrip("+~").startswith((f"{group}=", f"{group}."))]


def _run(config_dir: str | None, *words: str) -> Results:
    with tempfile.TemporaryDirectory() as store:
        plan = make_plan([*words, literal("out", store)], config_dir, "")
        run_plan(plan, quiet=True)
        return results_of(plan)
