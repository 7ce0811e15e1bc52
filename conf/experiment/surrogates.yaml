# @package _global_
# ZO-GD and the subgradient method with each extension, in turns, on clustering at three sizes
# Your own extensions in --config-dir join them. fast_chain=false evaluates set by set, as the paper does.
seeds: 5
take_turns: true
stop_at_target: true
targets: [1.0e-1, 3.0e-2, 1.0e-2, 1.0e-3]
hydra:
  sweeper:
    params: # joined to every line below
      solver: zo_forward,subgradient
sweep:
  - problem.n=50 budget.seconds=0.2 extension=glob(*)
  - problem.n=50 budget.seconds=0.2 fast_chain=false
  - problem.n=400 budget.seconds=1 extension=glob(*)
  - problem.n=1600 budget.seconds=3 extension=glob(*)
