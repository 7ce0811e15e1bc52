# @package _global_
# Mean ‖g‖² as μ shrinks, with the function still and moving within a round
seeds: 5
budget:
  iterations: 500
sweep:
  - problem=drifting_clustering problem.within_round=false,true solver=online_zo solver.step=4e-4 solver.samples=1 solver.mu=1e-1,1e-3,1e-5,1e-7,1e-9
