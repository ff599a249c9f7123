"""Analysing a whole study again, and comparing the two runs."""
