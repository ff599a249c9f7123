"""Devices, and how their data reaches Pulsegrade.

profiles/   pages and API for users' own device profiles
models/     device models, units, cuffs and calibrations
wire/       wire formats and transports (no Django)
capture/    recording a device to a journal (no Django)
simulator/  simulated subjects and devices (no Django)
"""

import common  # noqa: F401  (keeps old import paths working)
