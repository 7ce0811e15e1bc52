# The root of every run's config. docs/configuration.md explains each key.
defaults:
  - _self_
  - problem: clustering
  - solver: zo_forward
  - extension: exact
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seeds: 1 # repetitions
first_seed: 0
instance_seed: null # a number gives every seed the same instance
shuffle: null # whether each seed renumbers the elements; null is true except for your own problem
draw: 0 # another number gives the solver other random draws, on the same instances and starts
noise: 0.0 # standard deviation of Gaussian noise on each query
noise_kind: additive # or multiplicative, where noise is a share of the value
repeats: 1 # each noisy answer is the mean of this many queries
price: queries # or evaluations, where a value of the extension costs 1 and not n
fast_chain: true # false evaluates a chain one set at a time

budget: # a run ends at the first limit; with none, after 4000 iterations or 1000 rounds
  iterations: null
  queries: null
  chains: null # queries, in multiples of n
  seconds: null

targets: [1.0e-1, 3.0e-2, 1.0e-2, 3.0e-3, 1.0e-3, 1.0e-4, 1.0e-6]
relative_targets: true # in units of (f(∅) + f(V)) / 2 - min f
stop_at_target: false # end a run once it has met every target
checkpoints: 12 # per tenfold growth in iterations
mean_gap: false # score every iterate, for Theorem 1's bound
threads: 1 # for BLAS, OpenMP and numba

# These say how to run, not what: they are no part of a run's identity.
out: results
dry_run: false
isolate: true # run in a worker process, so that crashes and hangs become rows
stall_seconds: 600 # an iteration that takes longer is a timeout
sweep: [] # an experiment's lines of overrides

hydra:
  job:
    name: sfm-bench
    chdir: false
  output_subdir: null
  sweeper:
    params: {} # Hydra cannot add to its own default, which is null
  run:
    dir: ${out}
  sweep:
    dir: ${out}/logs/${now:%Y%m%d-%H%M%S}
