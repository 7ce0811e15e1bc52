# Stream: a cut whose minimiser jumps a set number of times
_target_: sfm_bench.problems.abrupt.switching
n: 20
switches: 4
flips: null # elements that change at a switch; null is n / 2
degree: 3
margin: 0.5
