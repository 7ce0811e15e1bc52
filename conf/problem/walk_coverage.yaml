# Stream: a coverage function whose weights wander
_target_: sfm_bench.problems.fields.walk
family: coverage # cut, coverage, hypergraph, logdet or matroid
n: 60 # the number of elements
spread: 1.0 # the standard deviation of the noise, where that of the signal is 1
memory: 100 # the rounds in which the correlation of a weight falls by a factor of e
