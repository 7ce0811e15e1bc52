# Follow the leader: a yardstick of the chain players
# It plays the elements whose gains so far add up to less than 0. A round costs n + 1 queries.
_target_: sfm_bench.solvers.trivial_players.online_leader
online: true # it plays a stream, with a step for each round
