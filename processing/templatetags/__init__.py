"""Tags for the pages of recordings."""
