"""The times of solvers, chains and the driver, as multiples of those at one fixed commit."""

from benchmarks import grid
from sfm_bench import tracking


class Solvers(tracking.Speed):
    solvers, problems = ("zo_forward",), ("clustering",)
    yardstick = "eaa18ff"  # the third release


class Exact(tracking.Speed):
    """exact.py has them on large problems."""

    solvers, problems = ("min_norm_point", "cutting_plane"), ("hypergraph",)
    overrides = ("problem.n=500", "problem.field=0.5", "budget.iterations=300")
    yardstick = "eaa18ff"


@grid.wide
class Offline(tracking.Speed):
    solvers, problems = grid.MAIN_SOLVERS, ("graph_cut",)


@grid.wide
class OtherSolvers(tracking.Speed):
    solvers, problems = grid.OTHER_SOLVERS, ("graph_cut",)
    overrides = ("budget.chains=100",)


@grid.wide
class Online(tracking.Speed):
    solvers, problems = grid.ONLINE_SOLVERS, ("switching",)
    overrides = ("budget.iterations=100",)


@grid.wide
class Chain(tracking.Chains):
    problems = grid.SIZED_PROBLEMS


@grid.wide
class Driver(tracking.Speed):
    """A solver that does nothing, so that the loop's time is all the driver's."""

    solvers, problems = ("idle",), ("graph_cut",)
    overrides = ("budget.iterations=3000",)
    config_dir = "benchmarks/conf"
    track_relative_time = track_seconds = None  # type: ignore[assignment]
