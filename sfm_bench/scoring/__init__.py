"""Certified optima, gaps, regrets and the theorems' bounds. All of it is off the meter."""
