"""Listing, showing, downloading and voiding recordings."""
