# The minimum cut of a hypergraph of near neighbours, in a random field; or of your own
_target_: sfm_bench.problems.combinatorial.hypergraph
n: 50 # the number of elements
size: 6 # how many near neighbours an edge joins
field: 0.7 # the spread of each node's random weight
path: null # an hMETIS file, which is cut between the two nodes below
source: null # the source's number, from 1
sink: null # the sink's number
