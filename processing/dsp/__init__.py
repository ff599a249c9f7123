"""Signal methods."""
