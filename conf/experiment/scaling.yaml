# @package _global_
# Queries to a target gap as n grows from 16 to 128
seeds: 10
stop_at_target: true
targets: [1.0e-1, 3.0e-2, 1.0e-2]
budget:
  chains: 30000
sweep:
  - problem=logdet,graph_cut problem.n=16,32,64,128 solver=zo_forward,zo_adaptive,subgradient,min_norm_point
