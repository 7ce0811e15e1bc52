# SciPy's L-BFGS-B on the Lovász extension, with restarts
_target_: scipy_lbfgs.scipy_lbfgs
calls: 20
shake: 0.1
