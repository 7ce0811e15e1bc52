"""The page of asv's results by commit."""
