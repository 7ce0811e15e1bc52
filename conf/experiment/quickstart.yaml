# @package _global_
# ZO-GD against the subgradient method on three problems: the demo
seeds: 10
budget:
  chains: 12000
sweep:
  - problem=clustering,logdet,graph_cut solver=zo_forward,zo_central,subgradient
