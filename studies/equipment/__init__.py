"""A study's devices, units, cuffs and calibrations."""
