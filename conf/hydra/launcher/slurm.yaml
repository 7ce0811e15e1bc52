# Slurm arrays with one task for each job
defaults:
  - submitit_slurm

cpus_per_task: ${threads}
mem_gb: 2
timeout_min: 120
array_parallelism: 64
