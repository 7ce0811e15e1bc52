# Reads a sparse graph off the oracle and cuts the copy; min_norm_point proves it, or does the rest
_target_: sfm_bench.solvers.cut_learning.cut_learning
needs_sets: true
patience: 60 # queries for each element, beyond which learning is given up
tolerance: 0.0 # stop once the bounds are this close; 0 is rounding error
max_n: 5000 # larger problems are skipped; null lifts the limit
