# The most profitable open pit: a closure, with hard constraints
# A block may be dug only with the three above it.
_target_: sfm_bench.problems.combinatorial.closure
n: 50 # the number of blocks
ore: 0.2 # the share of blocks that hold ore
weighted: false # true gives each constraint a real penalty of its own, in place of one for all
