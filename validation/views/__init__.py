"""The pages of results, standards and reports."""
