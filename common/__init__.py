"""What every app shares: errors, list pages, form rendering and the style sheet."""
