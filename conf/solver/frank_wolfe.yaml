# Frank-Wolfe on the base polytope, with line search
_target_: sfm_bench.solvers.frank_wolfe.frank_wolfe
needs_sets: true
pairwise: false
tolerance: 0.0 # stop once the bounds are this close; 0 is rounding error
