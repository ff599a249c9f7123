"""Protocol definitions and their templates. No Django."""
