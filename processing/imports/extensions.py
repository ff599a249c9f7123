from processing import jobs
from processing.imports import services, views
from studies import extensions
from studies.imports import hooks


def register() -> None:
    jobs.register(services.IMPORT)
    hooks.background_runners.append(services.queue_import)
    extensions.lock_blockers.append(services.lock_blockers)
    extensions.panels["imports"].append(views.unfinished_imports_panel)
