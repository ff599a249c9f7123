"""Backing up, restoring and verifying an installation. Start Django before importing these."""
