# Stream: fixed weights of ±1, tilted halfway through each round; it breaks the paper's online bounds
_target_: sfm_bench.problems.abrupt.tilted
n: 2 # the number of elements
tilt: 1.0 # f_{k+½}(S) = f_k(S) + tilt·|S|
