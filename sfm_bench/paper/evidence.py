"""The runs that the paper's experiments made, found by what they are."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sfm_bench.runs.job import Job
from sfm_bench.solvers.first_order import theory
from sfm_bench.store.results import Results

SETTINGS = ("notebooks", "text")  # where an experiment's parameters come from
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
_BOUNDS = {
    "mean_extension_gap": "gap_bound",
    "static_regret": "static_bound",
    "dynamic_regret": "dynamic_bound",
    "gradient_moment": "moment_bound",
}


@dataclass(frozen=True, eq=False)
class Arm:
    """One config of an experiment, with its runs on all seeds. `runs` and `hits` are by seed."""

    job: Job
    runs: pd.DataFrame
    traces: pd.DataFrame
    hits: pd.DataFrame
    shortened: bool  # cut short, and so no test of the paper

    @property
    def options(self) -> dict[str, Any]:
        """The components' names and keys, `noise`, the limit on `iterations`, and two more.

        `queries` is the kind of extension, whatever is done with the labels. `theirs` is whether
        it has a feature that only the authors' notebooks have.
        """
        settings = self.job.settings
        parts = settings.problem, settings.solver, settings.extension
        names = {part.group: part.name for part in parts}
        keys = {key: value for part in parts for key, value in part.options.items()}
        queries = keys.get("of", names["extension"]).replace("svd", "nystrom")
        theirs = "of" in keys or keys.get("clip", False) or keys.get("positions") == "even"
        run = {"iterations": settings.limits.iterations, "noise": settings.noise}
        return keys | names | run | {"queries": queries, "theirs": theirs}

    @property
    def method(self) -> str:
        solver: str = self.options["solver"]
        if solver == "online_rank":
            return f"ranks, {'adaptive' if self.options['step'] == 'auto' else 'paper’s'} step"
        return _SOLVERS.get(solver, solver) + _EXTENSIONS[self.options["queries"]]

    @property
    def lipschitz(self) -> pd.Series:
        """The L₀ that each run was told, or else its instance's."""
        told = self.options.get("lipschitz")
        return (
            self.runs["lipschitz"].clip(told, told)
            if type(told) in (int, float)
            else self.runs["lipschitz"]
        )

    def bound(self, column: str) -> pd.Series:
        """The paper's bound on a column. For a regret it has the L₀ that the run was told."""
        stored = self.runs[_BOUNDS[column]]
        if not column.endswith("regret"):
            return stored
        changes = [
            theory.regret_bound(run["n"], told, run["iterations"], path)
            - theory.regret_bound(run["n"], run["lipschitz"], run["iterations"], path)
            for told, (_, run) in zip(self.lipschitz, self.runs.iterrows(), strict=True)
            for path in [run["path_length"] if column == "dynamic_regret" else 0.0]
        ]
        return stored + changes


class Evidence:
    """The arms of each experiment. An experiment is named here without its prefix `paper_`."""

    def __init__(
        self,
        jobs: Mapping[str, Sequence[Job]],
        results: Results,
        shortened: Collection[str],
        ids: Mapping[Job, Sequence[str]],
    ) -> None:
        self.results = results
        self.experiments = {
            name: [_arm(job, ids[job], results, name in shortened) for job in own]
            for name, own in jobs.items()
        }

    def where(self, experiment: str, **options: Any) -> list[Arm]:
        """An experiment's arms that have these `Arm.options`."""
        arms = self.experiments[experiment]
        return [arm for arm in arms if all(arm.options.get(k) == v for k, v in options.items())]

    def one(self, experiment: str, solver: str, queries: str = "exact", **options: Any) -> Arm:
        """The only such arm. If both the notebooks' way and ours were run, it is theirs."""
        arms = self.where(experiment, solver=solver, queries=queries, **options)
        (arm,) = [arm for arm in arms if arm.options["theirs"]] or arms
        return arm

    def ours(self, experiment: str, arm: Arm) -> Arm | None:
        """Our way of running one of the notebooks' arms, if that was run too."""
        kind = {key: arm.options[key] for key in ("solver", "queries")}
        others = self.where(experiment, theirs=False, **kind)
        return others[0] if others and arm.options["theirs"] else None

    def methods(self, experiment: str) -> list[Arm]:
        """An arm for each solver and kind of extension."""
        kinds = ((arm.options["solver"], arm.options["queries"]) for arm in self.where(experiment))
        return [self.one(experiment, *kind) for kind in dict.fromkeys(kinds)]

    def approximations(self, setting: str) -> list[Arm]:
        """The arms that compare extensions. The text's exact ones come from its clustering."""
        arms = self.methods(f"approximate_{setting}")
        if setting == "text":
            arms += [self.clustering(setting, solver) for solver in ("zo_forward", "subgradient")]
        return sorted(arms, key=lambda arm: (arm.options["solver"] == "subgradient", arm.method))

    def clustering(self, setting: str, solver: str = "zo_forward") -> Arm:
        """The arm with the paper's own parameters, which an experiment lists before any other."""
        return self.where(f"clustering_{setting}", solver=solver)[0]


def _arm(job: Job, ids: Sequence[str], results: Results, shortened: bool) -> Arm:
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
