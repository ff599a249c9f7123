"""Device models, units, cuffs and calibration."""
