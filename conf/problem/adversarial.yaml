# Stream: random signs, on which no method beats √N
_target_: sfm_bench.problems.abrupt.adversarial
n: 20
