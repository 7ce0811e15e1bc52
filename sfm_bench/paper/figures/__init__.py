"""The counterparts of the paper's figures, and figures for its theorems."""
