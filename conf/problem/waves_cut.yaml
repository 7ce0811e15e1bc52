# Stream: a cut whose weights are noisy sines, of 1 to 3 periods in the run
_target_: sfm_bench.problems.fields.waves
family: cut # cut, coverage, hypergraph, logdet or matroid
n: 100 # the number of elements
spread: 1.0 # the standard deviation of the noise, where that of the signal is 1
within_round: false # whether the noise is drawn again halfway through a round
