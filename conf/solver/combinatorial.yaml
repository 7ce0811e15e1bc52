# Iwata and Orlin's combinatorial method: polynomial, and slow in practice
# An iteration costs under 2n queries.
_target_: sfm_bench.solvers.combinatorial.combinatorial
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
max_n: 3000 # a problem with more elements is skipped; null lifts the limit
