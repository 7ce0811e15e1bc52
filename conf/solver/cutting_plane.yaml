# Cutting planes through analytic centres: one chain and one centring an iteration
_target_: sfm_bench.solvers.cutting_plane.cutting_plane
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
weight: 1.0 # how many times the cut at the best value counts; more pulls the centre to low values
cuts: null # the most cuts held, beyond which the two least useful to the bound merge; null is 2n + 2
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
max_n: 5000 # a problem with more elements is skipped; null lifts the limit
