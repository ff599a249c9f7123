from studies.models.attachment import Attachment
from studies.models.case_report_form import CaseReportAnswer
from studies.models.imports import Import, ImportedReading
from studies.models.oversight import Incident, Query
from studies.models.session import Reading, Session
from studies.models.study import ConsentForm, Member, Protocol, Site, Study, StudyDevice
from studies.models.subject import Consent, Subject

__all__ = [
    "Attachment",
    "CaseReportAnswer",
    "Consent",
    "ConsentForm",
    "Import",
    "ImportedReading",
    "Incident",
    "Member",
    "Protocol",
    "Query",
    "Reading",
    "Session",
    "Site",
    "Study",
    "StudyDevice",
    "Subject",
]
