# Semi-supervised clustering of two moons, a bundled data set or your table
_target_: sfm_bench.problems.clustering.clustering
dataset: moons # or iris, wine, breast_cancer, digits
n: 50 # points; the labelled ones leave the ground set
labelled: null # how many points are labelled; null is 8, or fewer below n = 24
jitter: 0.04
data_seed: null # a number fixes the moons' points; 7 gives the paper's
sigma2: null # null is 0.05 for the moons, and else from the distances between neighbours
ridge: 1.0e-8
path: null # your table, which the keys below help to read
features: null
label: label
truth: truth
encoding: null
delimiter: null
decimal: null
