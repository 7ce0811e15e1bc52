# @package _global_
# The online suite: thirteen streams of 30 to 225 elements
seeds: 10
budget:
  iterations: 1000
hydra:
  sweeper:
    params: # joined to every line below
      solver: glob(online_*)
sweep:
  - problem=waves_cut,walk_coverage,mixed_matroid,calm_cut,noisy_cut
  - problem=jumps_hypergraph,spells_logdet
  - problem=weekly_coverage,alternating_hypergraph
  - problem=shaking_logdet
  - problem=drifting_clustering problem.n=48
  - problem=digits_ink,panning_photo
