# Your own program, in any language, which makes its queries as lines of text
_target_: sfm_bench.solvers.external.external
online: false # true if it plays a stream, with a step for each round
command: null # the program and its arguments, as text or a list; no shell reads it
timeout: 60 # seconds without a request, after which it is taken to hang; null waits
