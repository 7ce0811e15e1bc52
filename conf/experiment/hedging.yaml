# @package _global_
# online_hedged against online_subgradient, on clean streams and on noisy ones
seeds: 5
checkpoints: 1
hydra:
  sweeper:
    params: # joined to every line below
      solver: online_hedged,online_subgradient
sweep:
  - problem=drifting_cut problem.n=20,100
  - problem=drifting_cut problem.speed=10
  - problem=drifting_logdet,drifting_clustering,switching
  - problem=waves_cut problem.spread=0 problem.n=50 problem.family=coverage,hypergraph,matroid
  - problem=drifting_cut,drifting_clustering budget.iterations=200
  - problem=stochastic_cut problem.spread=1,3
  - problem=adversarial
