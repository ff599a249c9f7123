from functools import partial

from studies.attachments.views import attachments_panel
from studies.extensions import Tab, panels, tabs
from studies.roles import Role


def register() -> None:
    roles = (Role.INVESTIGATOR, Role.MONITOR)
    tabs.append(Tab("Attachments", "attachments", "Oversee", 25, roles=roles))
    for page in ("study", "device", "subject", "session"):
        panels[page].append(partial(attachments_panel, page))
