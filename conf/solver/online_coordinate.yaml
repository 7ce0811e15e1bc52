# Two values a round, spent on the gain of one element, with no step or width to set
# A round costs 2 queries, or 2n + 2 with a split difference.
_target_: sfm_bench.solvers.coordinate.online_coordinate
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
difference: forward # forward takes both values from f_k; split takes the base from f_{k+½}, as online_zo does
