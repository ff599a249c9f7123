"""Pairing, results, reports and the dossier."""
