# Stands still, for timing the driver
_target_: idle.idle
