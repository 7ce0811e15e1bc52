# Simulated annealing by single flips
_target_: annealing.annealing
passes: 100
heat: 1.0 # the first temperature, in the units of f
