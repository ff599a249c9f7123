"""The forms for uploads and for the settings of an analysis."""
