"""The pairs of continuous sessions in a study's results, report and dossier."""
