"""What a solver sees of a function: the meter, the extension and its approximations, noise."""
