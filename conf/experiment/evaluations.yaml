# @package _global_
# The evaluations suite: seven families at three sizes, where a value of the extension costs 1
price: evaluations
seeds: 10
budget:
  chains: 100
hydra:
  sweeper:
    params: # joined to every line below
      solver: glob(*,exclude=online_*)
sweep:
  - problem=logdet,clustering,coverage,graph_cut problem.n=32,64,128
  - problem=hypergraph problem.field=1.2 problem.n=32,64,128
  - problem=closure problem.weighted=true problem.n=32,64,128
  - problem=matroid problem.weighted=true problem.degree=3 problem.n=32,64,128
