"""How well each solver does, and how each problem is solved."""

from types import MappingProxyType

from benchmarks import grid
from sfm_bench import tracking


class Solvers(tracking.Offline):
    """The paper's three estimators and the two baselines, on the paper's kinds of problem.

    The instances are small enough that ZO-GD meets the target, and none is solved at its start.
    Its queries vary twofold from draw to draw, so it takes this many to show a doubling.
    """

    solvers = ("zo_forward", "zo_backward", "zo_central", "subgradient", "min_norm_point")
    problems = ("clustering", "graph_cut", "logdet")
    overrides, draws = ("budget.chains=4000", "targets=[0.01]"), 40
    problem_overrides = MappingProxyType(
        {
            "clustering": ("problem.n=24",),
            "coverage": ("problem.n=20",),
            "graph_cut": ("problem.n=16",),
            "hypergraph": ("problem.n=20", "problem.field=1.5"),
            "iwata": ("problem.n=20",),
            "logdet": ("problem.n=16",),
            "matroid": ("problem.n=16",),
            "segmentation": ("problem.size=8", "problem.smoothness=0.5"),
            "speech": ("problem.n=24", "problem.length=2"),
            **grid.INPUTS,
        }
    )
    track_seconds = None  # type: ignore[assignment]  # relative.py has the times


class Problems(Solvers):
    """A problem for each other family of functions."""

    solvers = ("zo_forward",)  # type: ignore[assignment]
    problems = ("coverage", "dimacs", "hypergraph", "iwata", "matroid", "segmentation", "speech")  # type: ignore[assignment]


class Exact(tracking.Offline):
    """The solvers that prove their answer, at a size that takes them some dozens of chains."""

    solvers, problems = ("min_norm_point", "cutting_plane"), ("closure", "hypergraph", "matroid")
    overrides = ("problem.n=120", "budget.chains=1000")
    track_seconds = None  # type: ignore[assignment]


class Streams(tracking.Online):
    """Still within a round, or `online_zo` would do no better than a coin to begin with."""

    solvers = ("online_zo", "online_subgradient")
    problems = ("drifting_clustering", "drifting_cut", "switching")
    overrides = ("budget.iterations=100",)
    problem_overrides = MappingProxyType(
        {
            "drifting_clustering": ("problem.within_round=false", "problem.n=24"),
            "drifting_cut": ("problem.within_round=false",),
        }
    )
    track_seconds = None  # type: ignore[assignment]


DEFAULT = Solvers, Problems, Exact, Streams


@grid.wide
class Offline(tracking.Offline):
    solvers, problems = grid.MAIN_SOLVERS, grid.MAIN_PROBLEMS
    problem_overrides = grid.INPUTS


@grid.wide
class OtherSolvers(tracking.Offline):
    solvers, problems = grid.OTHER_SOLVERS, ("graph_cut", "logdet")
    overrides = ("budget.chains=200",)


@grid.wide
class OtherProblems(tracking.Offline):
    solvers, problems = ("min_norm_point", "zo_adaptive"), grid.OTHER_PROBLEMS
    overrides = ("budget.chains=1000",)
    problem_overrides = grid.INPUTS


@grid.wide
class Online(tracking.Online):
    solvers, problems = grid.ONLINE_SOLVERS, grid.STREAMS
