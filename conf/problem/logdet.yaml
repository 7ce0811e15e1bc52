# The log-determinant of a kernel, plus a modular term that hides the minimiser
_target_: sfm_bench.problems.logdet.logdet
n: 50 # the number of random points of [0, 1] under the kernel
sigma2: 0.01 # σ² in the kernel exp(−distance²/2σ²)
ridge: 0.01 # added to the kernel's diagonal
modular: planted # planted makes a hidden run of neighbours the only minimiser; none is the paper's instance
margin: 0.05 # a smaller one makes the planted minimiser harder to find
path: null # your kernel, which gets no ridge and nothing planted unless you set those keys
variable: null # its name in an .npz or .mat file; null is the only square matrix
weights: null # a file, a variable, a list or one number; null is the variable weights or w, if any
encoding: null # of a text file: a Python codec, such as cp1251; null is UTF-8, else Windows-1252 with a warning
delimiter: null # comma, semicolon, tab, space or a punctuation mark; null is Excel's sep= line, else detected
decimal: null # the decimal mark, point or comma; null detects it
header: null # whether the first row names the columns; null detects it
sheet: null # a workbook's sheet, by name or number; null is its only table
