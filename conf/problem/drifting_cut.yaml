# Stream: a cut whose capacities and field oscillate
_target_: sfm_bench.problems.drifting.drifting_cut
n: 20
degree: 3
speed: 1.0 # the drift over the whole horizon
within_round: true # whether f_{k+½} differs from f_k
