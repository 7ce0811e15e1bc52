# @package _global_
# ZO-GD over a grid of constant steps, and zo_adaptive, on the standard problems
seeds: 10
stop_at_target: true
targets: [1.0e-2, 1.0e-3]
budget:
  chains: 6000
hydra:
  sweeper:
    params: # joined to every line below
      solver: zo_adaptive,zo_forward
      solver.step: 1e-4,3e-4,1e-3,3e-3,1e-2,3e-2,1e-1
      solver.samples: 1,5
      solver.mu: 1e-5,1e-2
sweep:
  - problem=logdet,iwata,coverage
  - problem=clustering problem.dataset=moons,iris
  - problem=graph_cut problem.kind=random,grid,genrmf
  - problem=segmentation problem.size=16
