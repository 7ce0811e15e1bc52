# @package _global_
# online_adaptive against fixed steps, from few switches to many
seeds: 10
budget:
  iterations: 2000
sweep:
  - problem=switching problem.switches=1,8,64 solver=online_adaptive
  - problem=switching problem.switches=1,8,64 solver=online_zo_frozen solver.step=0.001,0.002,0.004,0.008,0.016,0.032,0.064
