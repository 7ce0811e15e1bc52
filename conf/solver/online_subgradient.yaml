# Hazan and Kale's method with full information
# It asks for the subgradient of f_k. A round costs n + 1 queries.
_target_: sfm_bench.solvers.projected.online_subgradient
online: true # it plays a stream, with a step for each round
step: auto # the step h: a number, auto, or theory for that of the paper's theorems
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
lipschitz: null # with theory: L₀, or given for the stream's largest bound; null bounds it by queries in round 0
path_length: 0 # with theory: 0 takes Theorem 2's step; a number, or given for the true one, Theorem 3's
