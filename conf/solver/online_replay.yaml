# Replay the best set of the last chain: a yardstick of the chain players
# The chain follows a running mean of the gains, at rate ¼. A round costs n + 1 queries.
_target_: sfm_bench.solvers.trivial_players.online_replay
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
