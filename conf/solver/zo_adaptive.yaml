# Zeroth-order descent with nothing to tune: orthogonal directions and a step for each coordinate
_target_: sfm_bench.solvers.adaptive.zo_adaptive
reuse: false # do not pay twice for a level set
