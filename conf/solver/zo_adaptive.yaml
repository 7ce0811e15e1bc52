# Zeroth-order descent with nothing to tune: orthogonal directions and a step for each coordinate
# It takes slopes along up to 16 axes, in random sweeps, and an AdaGrad step for each coordinate.
# An iteration costs (min(n/4, 16) + 1)n queries.
_target_: sfm_bench.solvers.adaptive.zo_adaptive
reuse: false # a probe pays only for the sets that the iteration's first chain lacks
