"""Planning and running the paper's experiments, and gathering what they show."""

import json
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import pandas as pd
from joblib import effective_n_jobs

from sfm_bench import checks
from sfm_bench.errors import InputError
from sfm_bench.paper.evidence import Evidence
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.supervise import run_jobs
from sfm_bench.store.files import require_writable
from sfm_bench.store.results import load_results
from sfm_bench.store.versions import agree, stored_settings
from sfm_bench.sweeps import progress
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import Plan, make_plan
from sfm_bench.sweeps.turns import in_turns
from sfm_bench.wording import counted

# Each conf/experiment/paper_NAME.yaml, with the overrides by which --quick cuts it short.
EXPERIMENTS: dict[str, Sequence[str]] = {
    "online_notebooks": ["seeds=2", "budget.iterations=40"],
    "online_text": ["seeds=2", "budget.iterations=40"],
    "per_set": [],
    "approximate_notebooks": ["seeds=2", "budget.iterations=150"],
    "approximate_text": ["seeds=2", "budget.iterations=150"],
    "logdet_notebooks": ["seeds=2", "budget.iterations=60"],
    "logdet_text": ["seeds=2", "budget.iterations=60"],
    "static": ["seeds=2", "budget.iterations=20,60", "problem.speed=4"],
    "static_long": ["seeds=2", "budget.iterations=100", "problem.speed=10"],
    "dynamic": ["seeds=2", "budget.iterations=30,90"],
    "cost": ["seeds=2", "budget.iterations=300"],
    "clustering_notebooks": [],
    "clustering_text": [],
    "moments": ["seeds=2", "budget.iterations=5", "problem.speed=0.00125"],
    "context": [],
    "long": ["seeds=2", "budget.iterations=100"],
    "slow": ["seeds=2", "budget.iterations=100"],
    "tilted": ["seeds=2", "budget.iterations=100"],
    "rate_cut": ["seeds=2", "budget.iterations=20,60", "problem.speed=4"],
    "rate_draws": ["seeds=2", "budget.iterations=20,60"],
    "rate_tilted": ["seeds=2", "budget.iterations=20,60"],
    "repair": ["seeds=2", "budget.iterations=30"],
    "noise": ["seeds=2", "budget.chains=60"],
}
QUICK_SEEDS = 6  # for the rest: the fewest on which a share of seeds can be decided


def to_run(only: str | None, redraw: bool) -> list[str]:
    """The experiments that the command's flags ask for."""
    if only is None:
        return [] if redraw else list(EXPERIMENTS)
    if redraw:
        raise InputError("give --only or --redraw, not both")
    names = dict.fromkeys(name.removeprefix("paper_") for name in only.split(","))
    return [checks.choice("--only", name, EXPERIMENTS) for name in names]


def make_plans(store: Path, quick: bool) -> dict[str, Plan]:
    command = "sfm-bench paper --out DIR" + (" --quick" if quick else "")  # a report names no path
    shared = [literal("out", store), "isolate=false"]
    plans = {}
    for name, shorter in EXPERIMENTS.items():
        cuts = [f"seeds={QUICK_SEEDS}", *shorter] if quick else []
        plans[name] = make_plan([f"experiment=paper_{name}", *shared, *cuts], None, command)
    return plans


def run_seed_by_seed(plans: Collection[Plan]) -> None:
    """Make the pending runs on every core, with the methods taking turns."""
    entries = [entry for plan in plans for entry in plan.entries]
    work = list(in_turns(entries))
    if work:
        require_writable(entries[0].job.store)
        with progress.running(len(work), 0, quiet=False) as tick:
            run_jobs(work, tick, effective_n_jobs(-1))


def troubles(evidence: Evidence) -> list[str]:
    """Why no report can be written from these runs, if none can."""
    runs = evidence.results.runs
    failed = runs[runs["status"] != "ok"].groupby(["problem", "solver", "error"])
    found = [
        f"{solver} on {problem} failed on {counted(len(own), 'run')}: {error}"
        for (problem, solver, error), own in failed
    ]
    for name, arms in evidence.experiments.items():
        if missing := sum(len(arm.job.seeds) - len(arm.runs) for arm in arms):
            found.append(f"the store lacks {counted(missing, 'run')} of the experiment {name}")
    return found


def evidence(plans: dict[str, Plan], store: Path, quick: bool) -> Evidence:
    """This code's own runs where the store has them, and else the newest of the same settings."""
    jobs = {name: [entry.job for entry in plan.entries] for name, plan in plans.items()}
    results = load_results(store)
    ids = _runs_of([job for own in jobs.values() for job in own], results.runs)
    results = results.only(one for own in ids.values() for one in own)
    shortened = [name for name, shorter in EXPERIMENTS.items() if shorter and quick]
    return Evidence(jobs, results, shortened, ids)


def _runs_of(jobs: Iterable[Job], runs: pd.DataFrame) -> dict[Job, list[str]]:
    """For each job, the ID of a run for each of its seeds that has one."""
    runs, found = runs.sort_values("created"), {}
    configs = runs["config"].unique()
    for job in jobs:
        wanted = stored_settings(json.dumps(job.config))
        alike = [config for config in configs if agree(wanted, stored_settings(config))]
        own = runs[runs["config"].isin(alike) & runs["seed"].isin(job.seeds)]
        ours = own["run_id"].isin(list(map(job.run_id, job.seeds)))
        own = pd.concat([own[~ours], own[ours]])
        found[job] = own.drop_duplicates("seed", keep="last")["run_id"].tolist()
    return found
