# @package _global_
# The time of an iteration with a determinant for each set, as the paper evaluates it
# That time depends on n and t alone, so a few iterations measure it.
problem:
  labelled: 8
  data_seed: 7
  sigma2: 0.05
fast_chain: false
checkpoints: 1
shuffle: false # as in the paper
seeds: 20
budget:
  iterations: 20
solver:
  step: 1.0e-4
  schedule: constant
sweep:
  - problem=clustering problem.n=50
    solver=zo_forward solver.mu=1e-5 solver.samples=1,5 solver.reuse=false
  - problem=clustering problem.n=50 solver=subgradient
  - problem=drifting_clustering problem.n=40 problem.speed=0.005 instance_seed=0
    solver=online_zo solver.mu=1e-4 solver.samples=10
  - problem=drifting_clustering problem.n=40 problem.speed=0.005 instance_seed=0
    solver=online_zo_frozen solver.difference=forward solver.reuse=false
    solver.mu=1e-4 solver.samples=10
