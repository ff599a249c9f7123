"""Series of timed values: reading them, aligning two of them, and pairing them. No Django."""
