"""Turning text in any script into positioned glyphs and lines."""
