"""Build-time tools."""
