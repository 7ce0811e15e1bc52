# The Lovász extension itself
# It works with every problem and solver.
_target_: sfm_bench.oracles.views.Extension
