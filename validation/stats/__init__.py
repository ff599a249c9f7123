"""Agreement and regression statistics."""
