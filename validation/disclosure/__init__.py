"""The changes that were made to a study, and who had seen its results by then."""
