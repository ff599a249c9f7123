from django.apps import AppConfig

from common.features import register_extensions


class StudiesConfig(AppConfig):
    name = "studies"

    def ready(self) -> None:
        from studies.extensions import Tab, panels, tabs
        from studies.imports.views import origin_panel
        from studies.roles import Action, Role

        panels["reading"].append(origin_panel)
        coordinator, investigator, monitor = Role.COORDINATOR, Role.INVESTIGATOR, Role.MONITOR
        tabs.extend(
            [
                Tab("Overview", "study", ""),
                Tab("Subjects", "subjects", "Collect", 10),
                Tab("Sessions", "sessions", "Collect", 20),
                Tab("Imports", "imports", "Collect", 60, roles=(coordinator,)),
                Tab("Export", "export", "Analyse", 90, Action.EXPORT, (coordinator, investigator)),
                Tab(
                    "Queries", "queries", "Oversee", 10, roles=(coordinator, investigator, monitor)
                ),
                Tab("Deviations and events", "incidents", "Oversee", 20),
                Tab("Audit trail", "trail", "Oversee", 30, Action.VIEW_TRAIL, (monitor,)),
                Tab("Lock", "lock", "Oversee", 90, Action.LOCK),
                Tab("Protocol", "protocol", "Set up", 10),
                Tab("Devices", "devices", "Set up", 20, roles=(coordinator,)),
                Tab("Team and sites", "team", "Set up", 30, roles=(coordinator,)),
            ]
        )
        register_extensions(self.name)
