# SuperGreedy++, or repeated peeling: about n²/2 queries an iteration
_target_: sfm_bench.solvers.super_greedy.super_greedy
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
max_n: 5000 # a problem with more elements is skipped; null lifts the limit
