"""What a run loaded and where it was made, which decide whether a stored run is reused."""
