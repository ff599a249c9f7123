"""The API for recordings, analyses and jobs."""
