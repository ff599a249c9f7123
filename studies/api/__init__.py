"""The API for studies and what they hold."""
