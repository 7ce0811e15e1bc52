"""Gradient estimators, step rules and one descent loop; the dual methods."""
