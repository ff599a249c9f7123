"""Steering a study while it runs: the recruitment board, the bedside count and planning."""
