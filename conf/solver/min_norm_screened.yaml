# The minimum-norm-point method, which drops the elements that its bounds have decided
# An iteration costs a query for each undecided element, and a screening one more.
_target_: sfm_bench.solvers.screened.min_norm_screened
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
