# Stream: a log-determinant under a passing wave of rewards
_target_: sfm_bench.problems.drifting.drifting_logdet
n: 20
sigma2: 0.01
ridge: 0.01
speed: 1.0 # the drift over the whole horizon
within_round: true # whether f_{k+½} differs from f_k
