from django.apps import AppConfig

from common.features import register_extensions


class StudiesConfig(AppConfig):
    name = "studies"

    def ready(self) -> None:
        from studies.extensions import Tab, panels, tabs
        from studies.imports.views import origin_panel
        from studies.roles import Action

        panels["reading"].append(origin_panel)
        tabs.extend(
            [
                Tab("Overview", "study", ""),
                Tab("Subjects", "subjects", "Collect", 10),
                Tab("Sessions", "sessions", "Collect", 20),
                Tab("Imports", "imports", "Collect", 60),
                Tab("Export", "export", "Analyse", 90, Action.EXPORT),
                Tab("Queries", "queries", "Oversee", 10),
                Tab("Deviations and events", "incidents", "Oversee", 20),
                Tab("Audit trail", "trail", "Oversee", 30, Action.VIEW_TRAIL),
                Tab("Lock", "lock", "Oversee", 90, Action.LOCK),
                Tab("Protocol", "protocol", "Set up", 10),
                Tab("Devices", "devices", "Set up", 20),
                Tab("Team and sites", "team", "Set up", 30),
            ]
        )
        register_extensions(self.name)
