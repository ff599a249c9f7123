"""Telling a study's investigators about a serious event."""

from common import mail
from studies.models import Incident
from studies.roles import Role


def notify_investigators(incident: Incident, *, is_follow_up: bool) -> None:
    """The message has no details of the event: email is not confidential, and could unblind."""
    study, kind = incident.study, incident.get_kind_display().lower()
    members = study.members.filter(user__is_active=True).select_related("user")
    addresses = [
        member.user.email
        for member in members
        if Role.INVESTIGATOR in member.roles and member.site_id in (None, incident.site_id)
    ]
    happened = "has been amended" if is_follow_up else "has been logged"
    mail.send(
        f"Serious {kind} in {study.title}",
        f"A serious {kind} {happened} in the study “{study.title}”.\n\n"
        "Please read it, decide whether it must be reported to the sponsor, the ethics committee "
        "or an authority, and acknowledge it:\n\n"
        f"{mail.absolute_url(incident.get_absolute_url())}\n",
        addresses,
    )
