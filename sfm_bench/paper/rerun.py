"""Planning and running the paper's experiments, and gathering what they show."""

from collections import deque
from collections.abc import Collection, Sequence
from pathlib import Path

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track

from sfm_bench.paper.evidence import Evidence
from sfm_bench.report.wording import counted
from sfm_bench.runs.identity import package_code
from sfm_bench.runs.job import Job
from sfm_bench.runs.results import Results
from sfm_bench.runs.supervise import run_job
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import Plan, make_plan

# Each conf/experiment/paper_NAME.yaml, with the overrides by which --quick cuts it short.
EXPERIMENTS: dict[str, Sequence[str]] = {
    "online": ["seeds=2", "budget.iterations=40"],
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
}
QUICK_SEEDS = 6  # for the rest: the fewest on which a share of seeds can be decided


def make_plans(store: Path, quick: bool) -> dict[str, Plan]:
    command = "sfm-bench paper --out DIR" + " --quick" * quick  # a report names no path
    shared = [literal("out", store), "isolate=false"]
    plans = {}
    for name, shorter in EXPERIMENTS.items():
        cuts = [f"seeds={QUICK_SEEDS}", *shorter] if quick else []
        plans[name] = make_plan([f"experiment=paper_{name}", *shared, *cuts], None, command)
    return plans


def run_seed_by_seed(plans: Collection[Plan]) -> None:
    """On every core, with all the methods of one seed back to back.

    A launcher would run one method's seeds together, and a change in the machine's load would
    then pass for a difference between methods. This way it only widens the intervals.
    """
    seeds = {seed for plan in plans for entry in plan.entries for seed in entry.pending}
    tasks = [
        delayed(_run)(jobs, seed)
        for seed in sorted(seeds)
        for plan in plans
        if (jobs := [entry.job for entry in plan.entries if seed in entry.pending])
    ]
    if tasks:
        done = Parallel(n_jobs=-1, batch_size=1, return_as="generator_unordered")(tasks)
        deque(track(done, "", total=len(tasks), console=Console(stderr=True)), maxlen=0)
        package_code()  # raises if the workers may have loaded other code than we planned for


def _run(jobs: Sequence[Job], seed: int) -> None:
    for job in jobs:
        run_job(job, [seed])


def troubles(results: Results, total: int) -> list[str]:
    """Why no report can be written from these results, if none can."""
    failed = results.runs[results.runs["status"] != "ok"]
    found = [
        f"{solver} on {problem} failed on {counted(len(runs), 'run')}: {error}"
        for (problem, solver, error), runs in failed.groupby(["problem", "solver", "error"])
    ]
    missing = total - len(results.runs)
    return found + ([f"{missing} runs are missing"] if missing > 0 else [])


def evidence(plans: dict[str, Plan], results: Results, quick: bool) -> Evidence:
    jobs = {name: [entry.job for entry in plan.entries] for name, plan in plans.items()}
    shortened = [name for name, shorter in EXPERIMENTS.items() if shorter and quick]
    return Evidence(jobs, results, shortened)
