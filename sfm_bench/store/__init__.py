"""The store of runs: its columns, its files, and reading it as DataFrames."""
