# Stream: the paper's moving moons
_target_: sfm_bench.problems.drifting.drifting_clustering
n: 40 # points; the labelled ones leave the ground set
labelled: null # how many points are labelled; null is 8, or fewer below n = 24
jitter: 0.04 # the standard deviation of the noise in the moons
data_seed: null # a number fixes the moons' points, though not which are labelled; 7 gives the paper's
sigma2: 0.05 # σ² in the kernel exp(−distance²/2σ²)
ridge: 1.0e-8 # added to the kernel's diagonal
speed: 1.0 # the amount of drift in the whole run
within_round: true # whether the function also changes halfway through a round
