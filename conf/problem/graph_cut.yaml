# The minimum cut of a random graph, a grid or a genrmf network
_target_: sfm_bench.problems.cuts.graph_cut
kind: random # random, grid or genrmf
n: 50 # the number of nodes; genrmf rounds it to whole frames
degree: 4 # random: arcs from each node to others drawn at random
field: 2.0 # random and grid: the standard deviation of each node's random weight
frame: 3 # genrmf: the side of each square grid, or frame
narrow: [1, 10] # genrmf: the least and greatest capacity between frames
directed: true # random and genrmf: false adds the reverse of each arc
