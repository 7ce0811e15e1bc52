# Stream: a cut whose capacities and field oscillate
_target_: sfm_bench.problems.drifting.drifting_cut
n: 20 # the number of elements
degree: 3 # arcs from each node to others drawn at random
speed: 1.0 # how many times the minimiser goes round in the whole run
within_round: true # whether the function also changes halfway through a round
