# The minimum cut of your network: a DIMACS max-flow file, METIS, an edge list or Matrix Market
_target_: sfm_bench.problems.cuts.dimacs
path: null # your file
directed: null # false lets each edge carry flow both ways; null is what the file declares
source: null # the source's name or number; a DIMACS file has its own
sink: null # the sink's name or number
ends: null # an edge list's two columns of nodes, tails first, as in [1,2]
mirrored: null # true if an undirected edge listed in both directions is one edge, and false if two
capacity: null # its column of capacities, or none for 1 each; the keys below help to read an edge list
encoding: null # of a text file: a Python codec, such as cp1251; null is UTF-8, else Windows-1252 with a warning
delimiter: null # comma, semicolon, tab, space or a punctuation mark; null is Excel's sep= line, else detected
decimal: null # the decimal mark, point or comma; null detects it
header: null # whether the first row names the columns; null detects it
sheet: null # a workbook's sheet, by name or number; null is its only table
