# Online ZO-GD with the reversed oracle: probe on f_{k+½}, base on f_k
_target_: sfm_bench.solvers.projected.online_zo
online: true
difference: reversed
step: auto # a number, auto or theory
schedule: constant # or diminishing; for a number or theory
reach: 0.5 # the size of the auto step
mu: 1.0e-2 # a number or theory
samples: 5
lipschitz: null # with theory: L₀, or given; null bounds it by queries in round 0
path_length: 0 # with theory: a number or given selects Theorem 3
