# Stream: independent rounds around a fixed cut, whose best set leads by a gap
_target_: sfm_bench.problems.stochastic.stochastic_cut
n: 20 # the number of elements
degree: 3 # arcs from each node to others drawn at random
gap: 0.25 # the lead of the best set over the second-best, in the mean function
spread: 1.0 # how far a round's weights and capacities stray; 0 gives the mean
within_round: false # whether the function is drawn again halfway through a round
