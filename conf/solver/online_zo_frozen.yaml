# Online ZO-GD with both ends of a difference on f_k
# A round costs (t + 1)n + 1 queries, or 2tn + 1 with a central difference.
_target_: sfm_bench.solvers.projected.online_zo
online: true # it plays a stream, with a step for each round
difference: forward # forward, central or backward
step: auto # the step h: a number, auto, or theory for that of the paper's theorems
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
mu: 1.0e-2 # μ, the width of a difference: a number or theory. With noise or drift it must not be tiny
samples: 5 # t, the number of random directions that an estimate averages
reuse: false # a probe pays only for the sets that the iteration's first chain lacks
lipschitz: null # with theory: L₀, or given for the stream's largest bound; null bounds it by queries in round 0
path_length: 0 # with theory: 0 takes Theorem 2's step; a number, or given for the true one, Theorem 3's
