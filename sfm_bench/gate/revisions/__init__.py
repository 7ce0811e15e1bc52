"""Running one sweep at two revisions of a repository."""
