"""Set functions, a family to a file, each with its fast chain."""
