# Stream: a cut whose weights are mostly noise, round a slow walk
_target_: sfm_bench.problems.fields.walk
family: cut # cut, coverage, hypergraph, logdet or matroid
n: 50 # the number of elements
spread: 3.0 # the standard deviation of the noise, where that of the signal is 1
memory: 1000 # the rounds in which the correlation of a weight falls by a factor of e
