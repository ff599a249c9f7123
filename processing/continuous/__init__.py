"""Continuous sessions: uploading series, aligning them, and marking stretches."""
