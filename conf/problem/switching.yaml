# Stream: a cut whose minimiser jumps a set number of times
# Its path length is switches·√flips.
_target_: sfm_bench.problems.abrupt.switching
n: 20 # the number of elements
switches: 4 # how many times the minimiser jumps, at evenly spaced rounds
flips: null # elements that change at a switch; null is n / 2
degree: 3 # arcs from each node to others drawn at random
margin: 0.5 # a smaller one makes each minimiser harder to find
