"""Deviations, adverse events, device deficiencies and queries."""
