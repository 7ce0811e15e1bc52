"""The Python front: minimising one function, comparing solvers, and reading answers."""
