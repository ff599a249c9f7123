"""One reader a recording format."""
