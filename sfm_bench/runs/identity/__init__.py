"""What a run loaded, which decides whether it is reused, and where it was made.

A stored run is reused only if its config and the content of all that it loaded are unchanged.
`sources` and `libraries` cover Python code, and `named_files` the files that options name: those
are known when a sweep is planned. `reads` covers whatever else the run opens, loads or starts.
"""
