"""Known-answer cases that users run on their own installation. No Django."""
