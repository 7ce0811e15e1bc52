# A random sample of the level sets, for any function
# It has no values on sets.
_target_: sfm_bench.oracles.stochastic.Stochastic
ratio: 0.5 # ρ, the share of the level sets that is sampled
unbiased: false # true weights the sum by n over the sample's size; false is as the paper prints it
positions: random # random, or even for the method of the paper's notebooks, which samples nothing
