# Stream: a matroid's rank whose weights wander, some fast and some slowly
_target_: sfm_bench.problems.fields.walk
family: matroid # cut, coverage, hypergraph, logdet or matroid
n: 60 # the number of elements
spread: 1.0 # the standard deviation of the noise, where that of the signal is 1
memory: 900 # the rounds in which the correlation of the slowest weight falls by a factor of e
shortest: 3 # the same for the fastest
