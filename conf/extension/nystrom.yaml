# A low-rank kernel, for log-det and clustering
# It works offline and online.
_target_: sfm_bench.oracles.nystrom.Nystrom
rank: 25 # the rank of the approximate kernel
method: nystrom # nystrom or svd
