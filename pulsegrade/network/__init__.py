"""Serving tablets on the local network over HTTPS, with no proxy."""
