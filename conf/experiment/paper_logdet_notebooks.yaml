# @package _global_
# The paper's log-determinant under four extensions, with its notebook's parameters
defaults:
  - override /problem: logdet
problem:
  n: 50
  sigma2: 0.01
  ridge: 0.01
  modular: none
shuffle: false # as in the paper
seeds: 20
budget:
  iterations: 1800
solver:
  step: 2.0e-4
  schedule: constant
sweep:
  - extension=exact,taylor solver=zo_forward solver.mu=1e-3 solver.samples=35 solver.reuse=false
  - extension=nystrom extension.rank=25 extension.method=nystrom
    solver=zo_forward solver.mu=1e-3 solver.samples=35 solver.reuse=false
  - extension=stochastic extension.ratio=0.5 extension.unbiased=false
    solver=zo_forward solver.mu=1e-3 solver.samples=35 solver.reuse=false
  - solver=subgradient
  - extension=nystrom extension.rank=25 extension.method=nystrom solver=subgradient
