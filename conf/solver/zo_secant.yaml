# Coordinate descent on wide secants of the extension: a heuristic made for price=evaluations
_target_: sfm_bench.solvers.secant.zo_secant
needs_sets: true
width: 1.2 # of the first secants, where a usual first step is 1
reuse: false # do not pay twice for a level set
