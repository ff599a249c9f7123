import gc
from typing import Any

from django.apps import AppConfig
from django.utils.module_loading import import_string

from common.features import register_extensions

REPORT_JOB = "report"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _later(name: str) -> Any:
    """The web server and most commands never need the PDF and signing libraries."""
    return lambda *args: import_string(f"validation.{name}")(*args)


class ValidationConfig(AppConfig):
    name = "validation"

    def ready(self) -> None:
        from processing.jobs import JobKind, register
        from processing.models import Queue
        from studies.extensions import Tab, panels, required_subjects, tabs
        from studies.roles import Action, Role

        coordinator, investigator, monitor = Role.COORDINATOR, Role.INVESTIGATOR, Role.MONITOR
        tabs.extend(
            [
                Tab("Recruitment", "recruitment", "Collect", 50, roles=(coordinator, investigator)),
                Tab("Planning", "planning", "Set up", 90, roles=()),
                Tab("Results", "results", "Analyse", 20, Action.VIEW_RESULTS),
                Tab("Pairs", "pairs", "Analyse", 30, Action.VIEW_RESULTS, (monitor,)),
                Tab("Reports", "reports", "Analyse", 40, Action.VIEW_RESULTS, (investigator,)),
            ]
        )
        required_subjects.append(_later("recruitment.target.required_subjects"))
        panels["protocol"].append(_later("rules.views.protocol_panel"))
        panels["subject"].append(_later("recruitment.views.subject_panel"))
        panels["session-status"].append(_later("recruitment.views.session_panel"))
        panels["study"].append(_later("reports.views.study_panel"))
        compute, save = _later("reports.report_build.compute"), _later("reports.report_build.save")
        register(JobKind(REPORT_JOB, "Report", Queue.REPORTS, Action.ISSUE_REPORT, compute, save))
        register_extensions(self.name)
        # Results keep many small objects, which the default threshold would scan again and again.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
