"""Uploading one recording or many."""
