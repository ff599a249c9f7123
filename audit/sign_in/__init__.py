"""Signing in, the first account and one-time links."""
