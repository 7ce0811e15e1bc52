# Frank-Wolfe on the base polytope, with line search
# It moves towards the point of least norm. An iteration costs n queries.
_target_: sfm_bench.solvers.frank_wolfe.frank_wolfe
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
pairwise: false # each step moves weight from the worst vertex in use to the new one
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
