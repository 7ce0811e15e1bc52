# Stream: a coverage function whose weights are a slow walk and a pattern of seven rounds
_target_: sfm_bench.problems.fields.walk
family: coverage # cut, coverage, hypergraph, logdet or matroid
n: 40 # the number of elements
spread: 0.3 # the standard deviation of the noise, where that of the signal is 1
memory: 1000 # the rounds in which the correlation of a weight falls by a factor of e
period: 7 # the rounds after which the pattern repeats
