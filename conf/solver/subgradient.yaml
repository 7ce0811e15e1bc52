# The projected subgradient method: n queries an iteration
# Its lower bound comes from the mean of its subgradients, the k-th with weight k.
# Its theory step has L₀ in place of the paper's L₀(n + 4).
_target_: sfm_bench.solvers.projected.subgradient
step: auto # the step h: a number, auto, or theory for that of the paper's theorems
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
epsilon: null # with theory: take Theorem 1's parameters and number of iterations for this accuracy ε
lipschitz: null # with theory: the Lipschitz constant L₀; null bounds it with 2n + 1 paid queries
