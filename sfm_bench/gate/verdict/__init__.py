"""Comparing two sets of runs: pairs, metrics, tests, and the verdict as text."""
