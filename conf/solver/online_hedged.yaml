# A hedge between the best set of the last round and a forecast, with no step to set
# It suits clean and noisy streams alike. A round costs at most n + 3 queries.
_target_: sfm_bench.solvers.hedged.online_hedged
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
