# @package _global_
# What solver.reuse saves, at the notebook's step and at the default one
seeds: 10
sweep:
  - problem=clustering solver=zo_forward solver.step=2e-4,auto solver.samples=1,5 solver.reuse=false,true
