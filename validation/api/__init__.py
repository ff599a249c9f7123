"""The API for results, standards and reports."""
