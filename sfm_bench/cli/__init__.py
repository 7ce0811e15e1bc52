"""The command line: a thin front, and with `api` the only part that knows Hydra."""
