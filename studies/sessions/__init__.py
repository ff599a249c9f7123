"""A subject's visit, step by step."""
