# Stream: a small cut whose weights barely move, so that one value a round can follow them
_target_: sfm_bench.problems.fields.walk
family: cut # cut, coverage, hypergraph, logdet or matroid
n: 30 # the number of elements
spread: 0.1 # the standard deviation of the noise, where that of the signal is 1
memory: 10000 # the rounds in which the correlation of a weight falls by a factor of e
