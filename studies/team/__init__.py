"""A study's sites and members."""
