from django.urls import path

from studies.api import equipment, oversight, readings, sessions, setup, subjects
from studies.api.base import STUDY_PREFIX, router
from studies.exports.views import Exports
from studies.imports.api import ImportedReadings, Imports

_router = router()
_router.register("studies", setup.Studies, "study")
for prefix, viewset, name in (
    ("protocols", setup.Protocols, "protocol"),
    ("sites", setup.Sites, "site"),
    ("members", setup.Members, "member"),
    ("consent-forms", setup.ConsentForms, "consent-form"),
    ("devices", equipment.Devices, "device"),
    ("subjects", subjects.Subjects, "subject"),
    ("sessions", sessions.Sessions, "session"),
    ("readings", readings.Readings, "reading"),
    ("imports", Imports, "import"),
    ("imported-readings", ImportedReadings, "imported-reading"),
    ("incidents", oversight.Incidents, "incident"),
    ("queries", oversight.Queries, "query"),
    ("trail", oversight.Trail, "trail"),
):
    _router.register(f"{STUDY_PREFIX}/{prefix}", viewset, name)

urlpatterns = [*_router.urls, path(f"{STUDY_PREFIX}/exports/", Exports.as_view(), name="export")]
