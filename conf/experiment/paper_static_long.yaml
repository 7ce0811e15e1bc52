# @package _global_
# The moving stream of paper_static at ten times its longest horizon, on fewer seeds
defaults:
  - override /problem: drifting_cut
  - override /solver: online_zo
problem:
  n: 4
  degree: 3
  speed: 4000
  within_round: true
instance_seed: 0
solver:
  step: theory
  schedule: constant
  mu: theory
  samples: 1
  lipschitz: given
  path_length: 0
budget:
  iterations: 40000
shuffle: false # as in the paper
seeds: 5
checkpoints: 1
