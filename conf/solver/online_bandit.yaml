# Hazan and Kale's bandit method: one query a round
# It sees only the loss of the set that it played.
_target_: sfm_bench.solvers.bandit.online_bandit
online: true # it plays a stream, with a step for each round
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
step: auto # a number, auto, or theory for 1/(M·N^⅔), with M the largest |loss − baseline| so far
reach: 0.5 # the size of the auto step
exploration: 0.3 # δ, the share of rounds spent exploring: up to 1, or theory for min(1, n/N^⅓)
baseline: true # subtract a running mean of the losses; false is the method as published
