"""Series in the walk over every route."""

from django.core.files.base import ContentFile

from processing.continuous import services
from processing.jobs import run_pending_jobs
from processing.series.pairing import PairingPlan
from studies.setup.services import revise_protocol

SITE_BOUND = ("series", "stretches")


def add_rows(team, session, text, site_text):
    """The protocol is continuous only for a moment, so that the study's readings still count."""
    sections = team.study.current_protocol().definition.sections
    services.set_plan(team.coordinator, team.study, PairingPlan(5), text)
    table = "time_s,pwv\n" + "".join(f"{second},8.{second % 7}\n" for second in range(30))
    for device in (team.reference, team.test):
        file = ContentFile(table.encode(), site_text.replace("</script>", "<b>.csv"))
        series = services.add_series(team.technician, session, device, [file])
    run_pending_jobs()
    services.align_series(team.technician, series, "manual", offset_s=1, reason=site_text)
    services.mark_stretch(team.technician, session, "phase", 0, 10, label=site_text)
    stretch = services.mark_stretch(team.technician, session, "excluded", 5, 9, reason=site_text)
    revise_protocol(team.coordinator, team.study, {"sections": sections}, text)
    return {"series": series, "stretches": stretch}


def add_secrets(team, session, text):
    sections = team.study.current_protocol().definition.sections
    services.set_plan(team.coordinator, team.study, PairingPlan(5), "Needed")
    table = "time_s,sbp,dbp\n" + "".join(f"{second},{120 + second},80\n" for second in range(30))
    for device in (team.reference, team.test):
        file = ContentFile(table.encode(), f"{text}.csv")
        series = services.add_series(team.technician, session, device, [file])
    run_pending_jobs()
    stretch = services.mark_stretch(team.technician, session, "excluded", 5, 9, reason=text)
    revise_protocol(team.coordinator, team.study, {"sections": sections}, "Not needed")
    return {"series": series, "stretches": stretch}
