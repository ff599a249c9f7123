"""Attachments in the walk over every route."""

from django.core.files.base import ContentFile

from studies.attachments import services

SITE_BOUND = ("attachments",)


def add_rows(team, session, text, site_text):
    protocol = ContentFile(b"%PDF-1.7", "protocol.pdf")
    services.attach_file(team.coordinator, team.study, protocol, "protocol", text)
    photo = ContentFile(site_text.encode(), site_text.replace("</script>", "<b>.jpg"))
    row = services.attach_file(team.technician, session, photo, "display-photo", site_text)
    return {"attachments": services.set_in_dossier(team.investigator, row, True)}


def add_secrets(team, session, text):
    photo = ContentFile(text.encode(), "display.jpg")
    row = services.attach_file(team.technician, session, photo, "display-photo", text)
    services.attach_file(team.coordinator, team.study, photo, "other", text)
    return {"attachments": row}
