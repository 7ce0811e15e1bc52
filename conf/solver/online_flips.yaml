# Single flips: the yardstick of the zeroth-order players
# A round costs 2 queries: the set that it holds, and that set with the next element flipped.
_target_: sfm_bench.solvers.trivial_players.online_flips
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
