from processing.imports.services import queue_import
from studies.changes import changing
from studies.roles import Action


def add_rows(team, session, text, site_text):
    with changing(team.coordinator, team.study, Action.IMPORT) as change:
        queue_import(change, {"file_name": site_text})
    job = team.study.jobs.get(kind="import")
    team.study.jobs.filter(pk=job.pk).update(state="refused", message=site_text)
    return {"pending": job}


SITE_BOUND = ("pending",)
