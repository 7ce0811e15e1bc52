# The paper's ZO-GD with the central oracle: 2tn queries an iteration
_target_: sfm_bench.solvers.projected.zo_gd
difference: central # forward, central, backward, or rank for the probe of online_rank, which ignores mu
step: auto # the step h: a number, auto, or theory for that of the paper's theorems
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
mu: 1.0e-5 # μ, the width of a difference: a number or theory. With noise or drift it must not be tiny
samples: 5 # t, the number of random directions that an estimate averages
reuse: false # a probe pays only for the sets that the iteration's first chain lacks
epsilon: null # with theory: take Theorem 1's parameters and number of iterations for this accuracy ε
lipschitz: null # with theory: the Lipschitz constant L₀; null bounds it with 2n + 1 paid queries
