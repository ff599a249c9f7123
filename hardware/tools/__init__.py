"""Simulates, measures and draws the netlists."""
