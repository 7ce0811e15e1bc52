"""Making a pack of a store, and running one again. `reference.pack` is the format."""
