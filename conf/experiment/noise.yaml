# @package _global_
# Noisy queries at four levels
seeds: 10
budget:
  chains: 3000
sweep:
  - problem=logdet,graph_cut noise=0,0.001,0.01,0.1 solver=zo_forward solver.mu=1e-5,3e-2
  - problem=logdet,graph_cut noise=0,0.001,0.01,0.1 solver=zo_adaptive,subgradient,min_norm_point
