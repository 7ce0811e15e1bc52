# Residual feedback: one evaluation of the extension a round, less that of the round before
# A round costs n + 1 queries.
_target_: sfm_bench.solvers.residual.online_residual
online: true # it plays a stream, with a step for each round
step: auto # the step h: a number or auto
schedule: constant # for a step that is not auto: constant, or diminishing for h/√(k + 1)
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
mu: 0.1 # μ, the distance of the probe from the point
