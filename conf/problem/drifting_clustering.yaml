# Stream: the paper's moving moons
_target_: sfm_bench.problems.drifting.drifting_clustering
n: 40
labelled: null # how many points are labelled; null is 8, or fewer below n = 24
jitter: 0.04
data_seed: null # a number fixes the moons' points; 7 gives the paper's
sigma2: 0.05
ridge: 1.0e-8
speed: 1.0 # the drift over the whole horizon
within_round: true # whether f_{k+½} differs from f_k
