from studies import access


def register() -> None:
    access.on_viewing_results.append(_note_results_viewed)


def _note_results_viewed(viewer: access.Access) -> None:
    from validation.disclosure.services import note_results_viewed  # The statistics load slowly.

    note_results_viewed(viewer)
