# Iwata's test function
_target_: sfm_bench.problems.iwata.iwata
n: 50 # the number of elements
