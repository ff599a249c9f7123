"""The one tolerant reader of CSV files and spreadsheets."""
