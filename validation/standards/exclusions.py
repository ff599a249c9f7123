"""Telling a person's decision to exclude a subject from an exclusion that must stand."""

import re

from validation.standards.inputs import SubjectInput

BY_THE_INVESTIGATOR = "Excluded by the investigator"
NO_CALIBRATION_LINE = "No calibration line"

_WITHOUT_CONSENT = re.compile(
    r"^Withdrew, |\bno consent|withdr\w*\b.*\bconsent|\bconsent\b.*\bwithdr", re.IGNORECASE
)


def withdrew_consent(subject: SubjectInput) -> bool:
    """Whether the subject's data may not be used at all."""
    return bool(subject.excluded and _WITHOUT_CONSENT.search(subject.excluded))


def was_excluded_by_a_person(subject: SubjectInput) -> bool:
    stands = withdrew_consent(subject) or subject.excluded.startswith(NO_CALIBRATION_LINE)
    return bool(subject.excluded) and not stands
