# @package _global_
# Static regret on random signs as the horizon grows
seeds: 20
sweep:
  - problem=adversarial solver=online_subgradient,online_zo_frozen budget.iterations=64,256,1024,4096
