"""A study's details, protocol and consent forms."""
