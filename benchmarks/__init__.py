"""The asv suite, built on `sfm_bench.tracking` like a user's: see docs/benchmarks.md."""

import contextlib

from sfm_bench import tracking

# asv forks each case from a process that has imported this, so pay here for what all would pay:
# kernels, lazy imports and Hydra's plug-ins. A case that an error concerns meets it again.
for _solver, _problem in (("zo_forward", "clustering"), ("min_norm_point", "graph_cut")):
    with contextlib.suppress(Exception):
        tracking.Case(_solver, _problem)
