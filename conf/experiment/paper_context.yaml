# @package _global_
# What min-norm-point and zo_adaptive need on the paper's clustering instances
problem:
  dataset: moons
  n: 50
  labelled: 8
  jitter: 0.04
  data_seed: 7
  sigma2: 0.05
  ridge: 1.0e-8
shuffle: false # as in the paper
seeds: 20
budget:
  chains: 24000 # what the notebook's ZO-GD spends
targets: [0.0]
stop_at_target: true
sweep:
  - problem.sigma2=0.05,0.1 solver=min_norm_point solver.tolerance=0
  - problem.sigma2=0.05,0.1 solver=zo_adaptive solver.reuse=false
