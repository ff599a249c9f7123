"""Recordings, jobs, analyses, review and live ingest."""
