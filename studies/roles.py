"""What each role may do."""

from enum import Enum

from django.db import models


class Role(models.TextChoices):
    COORDINATOR = "coordinator"
    TECHNICIAN = "technician"
    INVESTIGATOR = "investigator"
    MONITOR = "monitor"


class Action(Enum):
    """Each value completes the sentence "Your role may not …"."""

    VIEW = "see this study"
    VIEW_RESULTS = "see accuracy results"
    VIEW_TRAIL = "see the audit trail"
    EXPORT = "export data"
    MANAGE_MEMBERS = "manage the members"
    SET_UP = "change the study's set-up"
    ENROL = "screen, enrol or withdraw subjects"
    RECORD = "record or edit measurements"
    IMPORT = "import data"
    LOG_INCIDENT = "log deviations, adverse events or device deficiencies"
    ASSESS_EVENT = "acknowledge or downgrade adverse events and device deficiencies"
    RAISE_QUERY = "raise or close queries"
    ANSWER_QUERY = "answer queries"
    EXCLUDE = "exclude subjects from the analysis"
    LOCK = "lock or unlock the study"
    ISSUE_REPORT = "write, issue or sign reports"


_OVERSEE = {Action.VIEW, Action.VIEW_RESULTS, Action.VIEW_TRAIL}

ALLOWED: dict[str, set[Action]] = {
    Role.COORDINATOR: _OVERSEE
    | {
        Action.EXPORT,
        Action.MANAGE_MEMBERS,
        Action.SET_UP,
        Action.ENROL,
        Action.RECORD,
        Action.IMPORT,
        Action.LOG_INCIDENT,
        Action.ANSWER_QUERY,
    },
    Role.TECHNICIAN: {Action.VIEW, Action.RECORD, Action.LOG_INCIDENT},
    Role.INVESTIGATOR: _OVERSEE
    | {
        Action.EXPORT,
        Action.SET_UP,
        Action.LOG_INCIDENT,
        Action.ASSESS_EVENT,
        Action.RAISE_QUERY,
        Action.EXCLUDE,
        Action.LOCK,
        Action.ISSUE_REPORT,
    },
    Role.MONITOR: _OVERSEE | {Action.RAISE_QUERY},
}

# Access must stay revocable, serious events must be seen, and reports are issued from locked data.
ALLOWED_WHILE_LOCKED = _OVERSEE | {
    Action.EXPORT,
    Action.MANAGE_MEMBERS,
    Action.ASSESS_EVENT,
    Action.LOCK,
    Action.ISSUE_REPORT,
}

# These affect all sites, so a member who is limited to one site may not take them.
WHOLE_STUDY = {
    Action.VIEW_RESULTS,
    Action.MANAGE_MEMBERS,
    Action.SET_UP,
    Action.LOCK,
    Action.ISSUE_REPORT,
}

# These would show an observer the values of a session that is still open.
# An import compares a file with the stored readings, and so would confirm a guess at one.
UNBLINDING = {
    Action.VIEW_RESULTS,
    Action.VIEW_TRAIL,
    Action.EXPORT,
    Action.IMPORT,
    Action.LOCK,
    Action.ISSUE_REPORT,
}
