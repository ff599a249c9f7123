"""Simulated subjects and devices."""
