# The rank of a random graph's matroid, less a modular term
_target_: sfm_bench.problems.combinatorial.matroid
n: 50 # the number of edges
degree: 6 # the mean number of edges at a node
weighted: false # true gives each edge a real mass, and a rank is then the mass of the heaviest forest
