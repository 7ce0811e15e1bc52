# The Lovász extension itself
_target_: sfm_bench.oracles.views.Extension
