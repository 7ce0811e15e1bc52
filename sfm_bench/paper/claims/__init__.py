"""The paper's claims, each measured on the runs and judged by a rule."""
