"""The manual, served from its Markdown files so that it works offline."""
