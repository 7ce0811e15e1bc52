"""Every solver on every problem that it can run."""

from benchmarks import grid
from sfm_bench import tracking


class Offline(tracking.Offline):
    solvers, problems = grid.OFFLINE_SOLVERS, grid.PROBLEMS
    problem_overrides = grid.INPUTS


class Online(tracking.Online):
    solvers, problems = grid.ONLINE_SOLVERS, grid.STREAMS
