# Spall's simultaneous perturbation on the extension: 2n queries an iteration
# It takes one central difference along random signs.
_target_: sfm_bench.solvers.spsa.spsa
move: 0.05 # how far the first steps move each coordinate
width: 0.2 # the width of the first difference
reuse: true # a probe pays only for the sets that the iteration's first chain lacks
