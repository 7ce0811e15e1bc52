# Stream: a log-determinant under a passing wave of rewards
_target_: sfm_bench.problems.drifting.drifting_logdet
n: 20 # the number of elements
sigma2: 0.01 # σ² in the kernel exp(−distance²/2σ²)
ridge: 0.01 # added to the kernel's diagonal
speed: 1.0 # how many times the minimiser goes round in the whole run
within_round: true # whether the function also changes halfway through a round
