# A quadratic surrogate, for log-det and clustering
_target_: sfm_bench.oracles.taylor.Taylor
