"""Writing, issuing, signing and downloading reports."""
