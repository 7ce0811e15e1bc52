# The minimum cut of a hypergraph of near neighbours, in a random field; or of your own
_target_: sfm_bench.problems.combinatorial.hypergraph
n: 50
size: 6 # members of an edge
field: 0.7 # the spread of the modular term
path: null # an hMETIS file, which is cut between the two nodes below
source: null # a node's number, from 1
sink: null
