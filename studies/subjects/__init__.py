"""Screening, consent, enrolment, withdrawal and exclusion."""
