# Two heavy rails with light rungs: slow for Wolfe's method
_target_: sfm_bench.problems.long_cuts.ladder
n: 50 # the number of elements, rounded down to an even number
