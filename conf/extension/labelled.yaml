# Clustering with the labelled points kept in the probe, as in the paper's notebooks
# It has no values on sets.
_target_: sfm_bench.oracles.labelled.Labelled
of: exact # what is probed: exact, taylor or svd
rank: 30 # the rank of the svd
