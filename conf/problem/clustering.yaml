# Semi-supervised clustering of two moons, a bundled data set or your table
# It splits points in two, given a few labels, so that the parts share the least information.
_target_: sfm_bench.problems.clustering.clustering
dataset: moons # moons, iris, wine, breast_cancer or digits
n: 50 # points; the labelled ones leave the ground set. Your table has all its rows, unless you set this
labelled: null # how many points are labelled; null is 8, or fewer below n = 24
jitter: 0.04 # the standard deviation of the noise in the moons
data_seed: null # a number fixes the moons' points, though not which are labelled; 7 gives the paper's
sigma2: null # σ² in the kernel; null is 0.05 for the moons, and else follows the points' spacing
ridge: 1.0e-8 # added to the kernel's diagonal
standardise: null # mean 0 and deviation 1 in each feature; null does so to bundled data sets only
path: null # your table, which the keys below help to read
features: null # its columns of features, as in [x,y] or [2,3]; null detects them
label: label # its column of labels, by name or by number from 1
truth: truth # its column of right classes, if it has one; used to measure accuracy
unlabelled: null # a mark for no label, such as -1, besides an empty cell and NA
classes: null # two classes of several, as in [cat,dog]; the second is in the set, and others are left out
missing: error # error, or drop to leave out the rows in which a feature is empty, NA or ?
encoding: null # of a text file: a Python codec, such as cp1251; null is UTF-8, else Windows-1252 with a warning
delimiter: null # comma, semicolon, tab, space or a punctuation mark; null is Excel's sep= line, else detected
decimal: null # the decimal mark, point or comma; null detects it
header: null # whether the first row names the columns; null detects it
sheet: null # a workbook's sheet, by name or number; null is its only table
