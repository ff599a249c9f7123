"""The enrolment target of a protocol that sets none of its own."""

from common.errors import InputError
from studies.protocols.definition import Definition
from validation.snapshot.settings import protocol_options, standards_of
from validation.standards.planning import least_subjects


def required_subjects(definition: Definition) -> int | None:
    """The largest number of subjects that one of the protocol's standards requires."""
    try:
        options = protocol_options(definition)
        return max(least_subjects(name, options) for name in standards_of(definition)) or None
    except InputError:  # The results page explains what is wrong with the standards.
        return None
