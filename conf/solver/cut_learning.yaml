# Reads a sparse graph off the oracle and cuts the copy; min_norm_point proves it, or does the rest
# The first iteration is all of the learning, and each later one is a chain.
_target_: sfm_bench.solvers.cut_learning.cut_learning
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
patience: 60 # learning is given up once it has cost this many queries an element
tolerance: 0.0 # stop once the best value and the lower bound are this close; 0 means rounding error
max_n: 5000 # a problem with more elements is skipped; null lifts the limit
