# The subgradient method with Polyak's step towards its own lower bound
_target_: sfm_bench.solvers.polyak.subgradient_polyak
needs_sets: true
