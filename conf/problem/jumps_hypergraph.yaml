# Stream: a hypergraph in which half of the weights jump at random times
_target_: sfm_bench.problems.fields.jumps
family: hypergraph # cut, coverage, hypergraph, logdet or matroid
n: 200 # the number of elements
spread: 1.5 # the standard deviation of the noise, where that of the signal is 1
switches: 10 # how many times they jump; at most once a round
