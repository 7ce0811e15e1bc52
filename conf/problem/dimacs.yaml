# The minimum cut of your network: a DIMACS max-flow file, METIS, an edge list or Matrix Market
_target_: sfm_bench.problems.cuts.dimacs
path: null
directed: null # false adds the reverse of each arc; null is what the file declares, else true
source: null # a node's name or number; a DIMACS file has its own
sink: null
ends: null # an edge list's two columns of nodes, as in [from,to]
capacity: null # its column of capacities, or none; the keys below help to read it
encoding: null
delimiter: null
decimal: null
header: null # whether the first row names the columns; null finds out
sheet: null # a workbook's sheet, by name or number; null is the first
