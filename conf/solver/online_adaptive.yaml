# A mixture over step sizes that tracks a moving minimiser, untold of its path length
# It mixes descents whose steps are a factor of 2 apart. A round costs what its difference does.
_target_: sfm_bench.solvers.mixture.online_adaptive
online: true # it plays a stream, with a step for each round
difference: forward # forward, central, backward, rank (as online_rank) or subgradient; the last two ignore mu
mu: 1.0e-2 # μ, the width of a difference
samples: 5 # t, the number of random directions that an estimate averages
reuse: false # a probe pays only for the sets that the iteration's first chain lacks
