"""How well each solver does, and how each problem is solved."""

from benchmarks import grid
from sfm_bench import tracking


class Solvers(tracking.Offline):
    """The paper's three estimators and the two baselines, on the paper's kinds of problem."""

    solvers = ("zo_forward", "zo_backward", "zo_central", "subgradient", "min_norm_point")
    problems = ("clustering", "graph_cut", "logdet")
    overrides = ("budget.chains=600",)


class Problems(tracking.Offline):
    """A problem for each other family of functions."""

    solvers = ("zo_forward", "min_norm_point")
    problems = ("coverage", "dimacs", "hypergraph", "iwata", "matroid", "segmentation", "speech")
    overrides = ("budget.chains=200",)
    problem_overrides = grid.INPUTS


class Streams(tracking.Online):
    solvers = ("online_zo", "online_subgradient")
    problems = ("adversarial", "drifting_clustering", "drifting_cut", "switching")
    overrides = ("budget.iterations=30",)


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
