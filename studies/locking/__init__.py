"""Locking and unlocking a study's data."""
