# Online ZO-GD with the oracle of Theorem 2: probe on f_k, base on f_{k+½}
_target_: sfm_bench.solvers.projected.online_zo
online: true
difference: split
step: auto # a number, auto or theory
schedule: constant # or diminishing; for a number or theory
reach: 0.5 # the size of the auto step
mu: 1.0e-2 # a number or theory
samples: 5
lipschitz: null # with theory: L₀, or given; null bounds it by queries in round 0
path_length: 0 # with theory: a number or given selects Theorem 3
