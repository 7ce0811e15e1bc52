# Subgradient descent with momentum
_target_: heavy_ball.heavy_ball
step: 0.5
momentum: 0.5
