"""A study's gradings, statistics and pairs as they stand now."""
