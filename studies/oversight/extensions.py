from studies.extensions import panels
from studies.oversight.views import serious_events_panel


def register() -> None:
    panels["study"].insert(0, serious_events_panel)
