# The trivial baseline: flip single elements while that helps, then start again from a random set
# An iteration is one step, of at most n + 2 queries.
_target_: sfm_bench.solvers.local_search.local_search
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
max_n: 50000 # a problem with more elements is skipped; null lifts the limit
