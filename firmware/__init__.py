"""Firmware for the six device profiles: its generators and tests."""
