# The same set in every round: the yardstick of the bandits
# It makes no query.
_target_: sfm_bench.solvers.trivial_players.online_constant
online: true # it plays a stream, with a step for each round
level: 0.0 # the chance of playing every element; otherwise it plays the empty set
