"""The times of exact solvers on large problems, as multiples of those at one fixed commit."""

from types import MappingProxyType

from benchmarks import grid
from sfm_bench import tracking

_LONG_GENRMF = (
    *("problem.kind=genrmf", "problem.directed=false", "problem.narrow=[0,4]"),
    *("problem.frame=5", "problem.n=573"),
)


@grid.wide
class CuttingPlane(tracking.Speed):
    solvers, problems = ("cutting_plane",), ("hypergraph",)
    overrides = ("problem.n=1500", "problem.field=0.5", "budget.iterations=2000")
    timeout, yardstick = 1200, "eaa18ff"


@grid.wide
class Wolfe(tracking.Speed):
    """On a small problem, where calls cost more than arithmetic, and on two of the suite `hard`."""

    solvers, problems = ("min_norm_point",), ("growing_path", "hypergraph", "graph_cut")
    overrides, yardstick = ("budget.iterations=2000",), "eaa18ff"
    problem_overrides = MappingProxyType(
        {
            "growing_path": ("problem.n=180",),
            "hypergraph": ("problem.n=2000", "problem.field=0.5"),
            "graph_cut": _LONG_GENRMF,
        }
    )
