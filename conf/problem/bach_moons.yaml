# Bach's two moons: noisy, overlapping and under a wide kernel
_target_: sfm_bench.problems.bach.bach_moons
n: 50 # points; the labelled ones leave the ground set
labelled: 4 # how many points are labelled
