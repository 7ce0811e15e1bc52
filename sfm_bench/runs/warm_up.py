"""A throwaway run before the first real one.

A new process pays on first use for code and memory that it has not touched yet: a millisecond or
more, which is as long as the fastest solvers take in all.
"""

import numpy as np

from sfm_bench.functions.modular import Modular
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import Driver
from sfm_bench.runs.job import Job
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import with_stand_ins

_N = 8


def warm_up(job: Job) -> None:
    """The user's solver is left out, since it may have side effects."""
    f, rng, solver = Modular(np.linspace(-1, 1, _N)), np.random.default_rng(0), job.settings.solver
    environment, x = Environment(Meter(Budget(iterations=3)), Extension()), rng.random(_N)
    environment.show(f, lambda: f)
    environment.played = x, 0.5
    oracle = Oracle(_N, environment)
    oracle.chain(np.argsort(oracle.subgradient(x)))
    oracle.slopes(x, rng.standard_normal((2, _N)), 0.1)
    oracle.value(x < 0.5)
    if solver.built_in:
        method, options = job.functions["solver"], with_stand_ins(solver.options)
        Driver(lambda o, start: method(o, start, rng, **options), x, environment, Judge()).run()
