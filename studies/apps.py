from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "studies"

    def ready(self) -> None:
        from studies.extensions import Tab, tabs
        from studies.roles import Action

        tabs.extend(
            [
                Tab("Overview", "study", ""),
                Tab("Subjects", "subjects", "Collect", 10),
                Tab("Sessions", "sessions", "Collect", 20),
                Tab("Queries", "queries", "Oversee", 10),
                Tab("Deviations and events", "incidents", "Oversee", 20),
                Tab("Audit trail", "trail", "Oversee", 30, Action.VIEW_TRAIL),
                Tab("Lock", "lock", "Oversee", 90, Action.LOCK),
                Tab("Protocol", "protocol", "Set up", 10),
                Tab("Devices", "devices", "Set up", 20),
                Tab("Team and sites", "team", "Set up", 30),
            ]
        )
