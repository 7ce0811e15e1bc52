"""`sfm-bench init`: a working repository for your own solver."""
