# Stream: random signs, on which no method beats √N
# In each of the N rounds, a fair coin makes each element cost 1 or −1.
_target_: sfm_bench.problems.abrupt.adversarial
n: 20 # the number of elements
