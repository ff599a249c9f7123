from functools import partial

from studies.attachments.views import attachments_panel
from studies.extensions import Tab, panels, tabs
from studies.roles import Role


def register() -> None:
    tabs.append(Tab("Attachments", "attachments", "Oversee", 25, roles=(Role.MONITOR,)))
    panels["study-end"].append(partial(attachments_panel, "study"))
    for page in ("device", "subject", "session"):
        panels[page].append(partial(attachments_panel, page))
