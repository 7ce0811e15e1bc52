# The subgradient method with Polyak's step towards its own lower bound
# The step is (f^L(x) − the bound)/‖g‖², with the bound of subgradient. An iteration costs n queries.
_target_: sfm_bench.solvers.polyak.subgradient_polyak
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
