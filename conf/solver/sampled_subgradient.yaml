# Sparse subgradient steps, whose changes are sampled by binary search
# An iteration costs n queries, and those of its sparse steps. It reports no lower bound.
_target_: sfm_bench.solvers.sampled_subgradient.sampled_subgradient
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
steps: null # sparse steps after each whole chain; null is the cube root of n
share: 0.25 # the share of the subgradient's entries that a step samples
reach: 0.5 # the auto step is reach·√n / √(Σ‖g‖²), summed over the estimates g so far
