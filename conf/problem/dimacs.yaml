# The minimum cut of your network: a DIMACS max-flow file, METIS, an edge list or Matrix Market
_target_: sfm_bench.problems.cuts.dimacs
path: null # your file
directed: null # false adds the reverse of each arc; null is what the file declares, else true
source: null # the source's name or number; a DIMACS file has its own
sink: null # the sink's name or number
ends: null # an edge list's two columns of nodes, as in [from,to]
capacity: null # its column of capacities, or none; the keys below help to read an edge list
encoding: null # of a text file: a Python codec, such as cp1251; null is UTF-8, else Windows-1252 with a warning
delimiter: null # comma, semicolon, tab, space or a punctuation mark; null is Excel's sep= line, else detected
decimal: null # the decimal mark, point or comma; null detects it
header: null # whether the first row names the columns; null detects it
sheet: null # a workbook's sheet, by name or number; null is the first, with a warning if there are others
