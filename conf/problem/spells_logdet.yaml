# Stream: a log-determinant that is still and noisy, then fast and nearly clean, twice over
_target_: sfm_bench.problems.fields.spells
family: logdet # cut, coverage, hypergraph, logdet or matroid
n: 30 # the number of elements
spread: 3.0 # the standard deviation of the noise, where that of the signal is 1
