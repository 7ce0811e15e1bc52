# The log-determinant of a kernel, plus a modular term that hides the minimiser
_target_: sfm_bench.problems.logdet.logdet
n: 50
sigma2: 0.01
ridge: 0.01
modular: planted # none gives the paper's instance
margin: 0.05 # smaller is harder
