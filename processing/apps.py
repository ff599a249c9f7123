from django.apps import AppConfig

from common.features import register_extensions


class ProcessingConfig(AppConfig):
    name = "processing"

    def ready(self) -> None:
        from processing import jobs
        from processing.analyses import services as analysis_services
        from processing.recordings import panels
        from studies import extensions
        from studies.roles import Action

        jobs.register(analysis_services.ANALYSIS)
        extensions.lock_blockers.append(analysis_services.lock_blockers)
        extensions.tabs.append(extensions.Tab("Recordings", "recordings", "Collect", 30))
        extensions.tabs.append(extensions.Tab("Queues", "jobs", "Oversee", 80))
        extensions.tabs.append(
            extensions.Tab("Algorithm versions", "study-reruns", "Analyse", 80, Action.VIEW_TRAIL)
        )
        extensions.panels["study"].append(panels.study_panel)
        extensions.panels["protocol"].append(panels.protocol_panel)
        extensions.panels["session"].append(panels.session_panel)
        extensions.panels["reading"].append(panels.reading_panel)
        extensions.readings_on_the_way.append(analysis_services.pending_steps)
        register_extensions(self.name)
