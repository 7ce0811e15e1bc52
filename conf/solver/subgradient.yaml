# The projected subgradient method: n queries an iteration
_target_: sfm_bench.solvers.projected.subgradient
step: auto # a number, auto or theory
schedule: constant # or diminishing; for a number or theory
reach: 0.5 # the size of the auto step
epsilon: null # with theory: run Theorem 1's N iterations for this accuracy
lipschitz: null # with theory: L₀, if it is not to be bounded by queries
