# Stream: a log-determinant whose weights drift, and jump within each round
_target_: sfm_bench.problems.fields.waves
family: logdet # cut, coverage, hypergraph, logdet or matroid
n: 40 # the number of elements
spread: 1.0 # the standard deviation of the noise, where that of the signal is 1
within_round: true # whether the noise is drawn again halfway through a round
