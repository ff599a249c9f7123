"""Choosing a protocol's standards, and checking their unconfirmed rules."""
