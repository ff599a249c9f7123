from studies.api import equipment, oversight, readings, sessions, setup, subjects
from studies.api.base import STUDY_PREFIX, router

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
    ("incidents", oversight.Incidents, "incident"),
    ("queries", oversight.Queries, "query"),
    ("trail", oversight.Trail, "trail"),
):
    _router.register(f"{STUDY_PREFIX}/{prefix}", viewset, name)

urlpatterns = _router.urls
