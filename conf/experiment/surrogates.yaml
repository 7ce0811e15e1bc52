# @package _global_
# ZO-GD and the subgradient method with each extension, in turns, on clustering at three sizes
# Your own extensions in --config-dir join them. As in the paper, 16% of the points are labelled,
# and the second line evaluates each set by itself.
seeds: 10
take_turns: true
targets: [1.0e-1, 3.0e-2, 1.0e-2, 1.0e-3]
hydra:
  sweeper:
    params: # joined to every line below
      solver: zo_forward,subgradient
sweep:
  - problem.n=50 problem.labelled=8 budget.seconds=0.2 extension=glob(*)
  - problem.n=50 problem.labelled=8 budget.seconds=0.2 fast_chain=false
  - problem.n=400 problem.labelled=64 budget.seconds=0.7 extension=glob(*)
  - problem.n=1600 problem.labelled=256 budget.seconds=1.5 extension=glob(*)
