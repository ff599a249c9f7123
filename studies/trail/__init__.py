"""Reading and exporting a study's audit trail."""
