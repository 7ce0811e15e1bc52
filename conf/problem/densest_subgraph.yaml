# Is some part of a random graph denser than a given level?
_target_: sfm_bench.problems.combinatorial.densest_subgraph
n: 50 # the number of nodes
degree: 8 # the mean number of edges at a node
density: 1.1 # the level, as a multiple of the whole graph's density
