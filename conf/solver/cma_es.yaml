# CMA-ES on the extension, by the cma package: a chain for each candidate
# An iteration costs (population + 1)n queries.
_target_: sfm_bench.solvers.cma_es.cma_es
sigma: 0.3 # the spread of the first candidates
population: null # candidates in a generation; null is the package's 4 + 3 ln n
full_up_to: 100 # above this n the covariance is diagonal
max_n: 50000 # a problem with more elements is skipped; null lifts the limit
