"""Studies and the data that people enter into them.

setup/      a study's details, protocol and consent forms
team/       sites and members
equipment/  devices, units, cuffs and calibrations
subjects/   screening, consent and withdrawal
sessions/   a subject's visit, step by step
readings/   entering and editing readings
paper/      worksheets, and transcribing them
case_report_forms/  a study's own fields, and the answers to them
oversight/  deviations, adverse events and queries
locking/    locking and unlocking the data
trail/      reading a study's audit trail
imports/    readings from tables; exports/ writes them out
tables/     the reader of CSV files and spreadsheets (no Django)
protocols/  protocol definitions and templates (no Django)
access.py   who may see what; changes.py is how data changes
"""

import common  # noqa: F401  (keeps old import paths working)
