# Stochastic subgradient descent on a sample of a chain's gains, for noisy functions
# An iteration costs at most 2n·share + 1 queries. It reports no lower bound.
_target_: sfm_bench.solvers.noisy_sgd.noisy_sgd
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
share: 0.5 # the share of the gains that a step measures, at up to two queries each
reach: 0.35 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
