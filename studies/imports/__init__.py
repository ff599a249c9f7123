"""Subjects and readings from tables and reference devices' exports: preview, then store."""
