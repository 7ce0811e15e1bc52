# Coordinate descent on wide secants of the extension: a heuristic made for price=evaluations
# An iteration takes b axes, about ¾√n and at most 16, and costs (b + 1)n queries and up to 2 sets.
_target_: sfm_bench.solvers.secant.zo_secant
needs_sets: true # it asks for values f(S), so it is skipped with an extension that has none
width: 1.2 # the width of the first secants, where a usual first step is 1
reuse: false # a probe pays only for the sets that the iteration's first chain lacks
