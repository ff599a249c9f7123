from django.apps import AppConfig

from common.features import register_extensions


class ProcessingConfig(AppConfig):
    name = "processing"

    def ready(self) -> None:
        from processing import jobs
        from processing.analyses import services as analysis_services
        from processing.recordings import panels
        from processing.recordings.services import has_simulated_recordings
        from studies import extensions
        from studies.extensions import Tab
        from studies.roles import Action, Role

        jobs.register(analysis_services.ANALYSIS)
        extensions.lock_blockers.append(analysis_services.lock_blockers)
        extensions.simulated_data_checks.append(has_simulated_recordings)
        extensions.tabs += [
            Tab("Recordings", "recordings", "Collect", 30, roles=(Role.TECHNICIAN,)),
            Tab("Background jobs", "jobs", "Oversee", 80, roles=()),
            Tab("Algorithm versions", "study-reruns", "Analyse", 80, Action.VIEW_TRAIL, ()),
        ]
        extensions.panels["study"].append(panels.study_panel)
        extensions.panels["protocol"].append(panels.protocol_panel)
        extensions.panels["session"].append(panels.session_panel)
        extensions.panels["reading"].append(panels.reading_panel)
        extensions.readings_on_the_way.append(analysis_services.pending_steps)
        register_extensions(self.name)
