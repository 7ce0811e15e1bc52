# A quadratic surrogate, for log-det and clustering
# It works offline and online, and has no values on sets.
_target_: sfm_bench.oracles.taylor.Taylor
clip: false # true moves a probe back into the cube, as the paper's notebooks do
