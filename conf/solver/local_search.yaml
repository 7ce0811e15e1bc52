# The trivial baseline: flip single elements while that helps, then start again from a random set
_target_: sfm_bench.solvers.local_search.local_search
needs_sets: true
max_n: 50000 # larger problems are skipped; null lifts the limit
