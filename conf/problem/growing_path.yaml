# A path whose capacities grow towards both ends: slow for Wolfe's method
_target_: sfm_bench.problems.long_cuts.growing_path
n: 50 # the number of elements
ratio: 100 # the ratio of the largest capacity to the smallest
