"""The dossier: one ZIP file from which anyone can check a report. No Django."""
