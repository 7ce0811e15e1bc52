# The Fujishige-Wolfe minimum-norm-point method
_target_: sfm_bench.solvers.wolfe.min_norm_point
needs_sets: true
tolerance: 0.0 # stop once the bounds are this close; 0 is rounding error
