"""The runs that the paper's experiments made, found by what they are."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sfm_bench.runs.job import Job
from sfm_bench.runs.results import Results

SETTINGS = ("text", "notebooks")  # where an experiment's parameters come from
ONLINE_ZO = {"text": "online_zo", "notebooks": "online_zo_frozen"}

_SOLVERS = {
    "zo_forward": "ZO-GD",
    "zo_central": "ZO-GD, central",
    "zo_backward": "ZO-GD, backward",
    "online_zo": "ZO-GD, moving",
    "online_zo_frozen": "ZO-GD, still",
    "online_zo_reversed": "ZO-GD, reversed",
    "online_subgradient": "subgradient",
}
_EXTENSIONS = {
    "exact": "",
    "nystrom": ", low-rank",
    "stochastic": ", stochastic",
    "taylor": ", Taylor",
}


@dataclass(frozen=True, eq=False)
class Arm:
    """One config on all its seeds. `runs` and `hits` are indexed by seed."""

    job: Job
    runs: pd.DataFrame
    traces: pd.DataFrame
    hits: pd.DataFrame
    shortened: bool  # cut short, and so no test of the paper

    @property
    def options(self) -> dict[str, Any]:
        """The components' names and keys, and the limit on `iterations`."""
        settings = self.job.settings
        parts = settings.problem, settings.solver, settings.extension
        names = {part.group: part.name for part in parts}
        keys = {key: value for part in parts for key, value in part.options.items()}
        return keys | names | {"iterations": settings.limits.iterations}

    @property
    def method(self) -> str:
        solver: str = self.options["solver"]
        return _SOLVERS.get(solver, solver) + _EXTENSIONS[self.options["extension"]]


class Evidence:
    """The arms of each experiment, which is named without its prefix `paper_`."""

    def __init__(
        self, jobs: Mapping[str, Sequence[Job]], results: Results, shortened: Collection[str] = ()
    ) -> None:
        self.results = results
        self.experiments = {
            name: [_arm(job, results, name in shortened) for job in own]
            for name, own in jobs.items()
        }

    def where(self, experiment: str, **options: Any) -> list[Arm]:
        arms = self.experiments[experiment]
        return [arm for arm in arms if all(arm.options.get(k) == v for k, v in options.items())]

    def one(self, experiment: str, solver: str, extension: str = "exact", **options: Any) -> Arm:
        (arm,) = self.where(experiment, solver=solver, extension=extension, **options)
        return arm

    def clustering(self, setting: str, solver: str = "zo_forward") -> Arm:
        """The arm with the paper's own parameters, which an experiment lists before any other."""
        return self.where(f"clustering_{setting}", solver=solver)[0]


def _arm(job: Job, results: Results, shortened: bool) -> Arm:
    ids = [job.run_id(seed) for seed in job.seeds]
    runs, traces, hits = (
        frame[frame["run_id"].isin(ids)] for frame in (results.runs, results.traces, results.hits)
    )
    runs, hits = (frame.set_index("seed").sort_index() for frame in (runs, hits))
    return Arm(job, runs, traces, hits, shortened)


def series(arms: Sequence[Arm], fixed: str) -> list[Arm]:
    """Of two sweeps that cross, the one along which the option `fixed` does not change."""
    groups = defaultdict(list)
    for arm in arms:
        groups[arm.options[fixed]].append(arm)
    return max(groups.values(), key=len)
