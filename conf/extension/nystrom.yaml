# A low-rank kernel, for log-det and clustering
_target_: sfm_bench.oracles.nystrom.Nystrom
rank: 25
method: nystrom # or svd
