# The Fujishige-Wolfe minimum-norm-point method
# It searches the base polytope for its point of least norm. An iteration costs n queries.
_target_: sfm_bench.solvers.wolfe.min_norm_point
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
