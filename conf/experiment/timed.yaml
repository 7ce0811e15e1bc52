# @package _global_
# The main solvers against the clock, in turns: eight problems of 200 to 1,500 elements
# Your own solvers in --config-dir join them.
seeds: 10
take_turns: true
stop_at_target: true
targets: [1.0e-1, 1.0e-2, 1.0e-3]
budget:
  seconds: 1
hydra:
  sweeper:
    params: # joined to every line below
      solver: glob(*,exclude=[online_*,cma_es,combinatorial,local_search,noisy_sgd,sampled_subgradient,spsa,subgradient_polyak,zo_backward,zo_central,zo_secant])
sweep:
  - problem=logdet problem.n=400
  - problem=clustering problem.n=800 problem.labelled=128
  - problem=closure problem.n=200
  - problem=graph_cut problem.kind=genrmf problem.directed=false problem.narrow=[0,4] problem.frame=5 problem.n=573
  - problem=segmentation problem.size=40
  - problem=speech problem.n=800 problem.price=22
  - problem=hypergraph problem.n=1500 problem.field=0.5
  - problem=matroid problem.n=600
