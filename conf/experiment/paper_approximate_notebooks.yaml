# @package _global_
# The paper's clustering under approximate extensions, with its notebook's parameters
problem:
  dataset: moons
  n: 50
  labelled: 8
  jitter: 0.04
  data_seed: 7
  sigma2: 0.1
  ridge: 1.0e-8
shuffle: false # as in the paper
seeds: 20
budget:
  iterations: 5000
solver:
  step: 4.0e-4
  schedule: constant
sweep:
  - solver=zo_forward solver.mu=1e-7 solver.samples=5 solver.reuse=false
  - extension=taylor
    solver=zo_forward solver.step=2e-3 solver.mu=1e-7 solver.samples=30 solver.reuse=false
  - extension=nystrom extension.rank=30 extension.method=svd
    solver=zo_forward solver.mu=1e-7 solver.samples=5 solver.reuse=false
  - solver=subgradient
  - extension=nystrom extension.rank=30 extension.method=svd solver=subgradient
