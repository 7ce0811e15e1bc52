# The root of every run's config. The manual's table of keys is made from these comments.
defaults:
  - _self_
  - problem: clustering
  - solver: zo_forward
  - extension: exact
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seeds: 1 # how many repetitions to run
first_seed: 0 # the seed of the first repetition
instance_seed: null # a number gives every repetition the instance of that seed
shuffle: null # whether each seed renumbers the elements for the solver;
  # null is true for built-in problems and files, and false for your own problem
draw: 0 # another number gives the solver and the noise other draws, on the same instances and starts
noise: 0.0 # the standard deviation of Gaussian noise on each query
noise_kind: additive # additive, in the function's units, or multiplicative, as a share of the value
repeats: 1 # each noisy value is the mean of this many queries; above 1 without noise, the job is skipped
price: queries # the unit of budgets and costs; with evaluations, a value of the extension costs 1, not n
fast_chain: true # false evaluates each set of a chain by the function's definition, for timing

budget: # a run ends at the first limit that it reaches. With none, an offline run takes
  # 4000 iterations, or the number in the paper's Theorem 1 if solver.epsilon is set
  iterations: null # the limit on iterations; online it is the number of rounds, and null is the stream's length or 1000
  queries: null # the limit on queries and calls of an approximate extension together
  chains: null # the same limit, in multiples of n
  seconds: null # the limit on the solver's own time

targets: [1.0e-1, 3.0e-2, 1.0e-2, 3.0e-3, 1.0e-3, 1.0e-4, 1.0e-6] # the gaps whose cost is recorded
relative_targets: true # targets are in units of (f(∅) + f(V)) / 2 - min f; false makes them absolute
stop_at_target: false # end an exact run once it has met every target
checkpoints: 12 # how often progress is recorded for each tenfold growth in iterations
mean_gap: false # score every iterate, for Theorem 1's bound and the column best_iterate_gap
threads: 1 # the threads of BLAS, OpenMP and numba

# These say how to run, not what: they are no part of a run's identity.
out: results # the store, which is the folder of results
resume: false # true keeps the runs of your own code or program that the last command finished
take_turns: false # for fair times: the solvers take turns on each instance, and no run is reused without resume
dry_run: false # print what would run, and stop; the same as --dry-run
isolate: true # run in a worker process, so that crashes and hangs become rows; false suits a debugger
stall_seconds: 600 # an iteration or a certificate that takes longer is a timeout.
  # Under a budget in queries, chains or seconds, each request to the oracle restarts the count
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
    dir: multirun/${now:%Y%m%d-%H%M%S-%f} # not in the store, since a launcher's files hold secrets
