"""Entering, editing and voiding readings."""
