# Online ZO-GD with the two evaluations of Theorem 2, made at the ranks of x
# A round costs (t + 1)n + 2 queries.
_target_: sfm_bench.solvers.projected.online_rank
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
step: auto # the step h: a number, auto, or theory for that of the paper's theorems
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
samples: 5 # t, the number of random directions that an estimate averages
lipschitz: null # with theory: L₀, or given for the stream's largest bound; null bounds it by queries in round 0
path_length: 0 # with theory: 0 takes Theorem 2's step; a number, or given for the true one, Theorem 3's
