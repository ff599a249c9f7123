from django.apps import AppConfig


class ProcessingConfig(AppConfig):
    name = "processing"

    def ready(self) -> None:
        from processing import jobs
        from processing.live import extensions as live
        from processing.services import analyses
        from studies import extensions

        jobs.register(analyses.ANALYSIS)
        extensions.lock_blockers.append(analyses.lock_blockers)
        extensions.readings_on_the_way.append(analyses.pending_steps)
        live.register()
