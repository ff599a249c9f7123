from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "studies"

    def ready(self) -> None:
        from studies.extensions import Tab, tabs

        tabs.extend(
            [
                Tab("Overview", "study", ""),
            ]
        )
