"""The signals in brief, for a recording's own page."""

from typing import Any

from django import template

from common.errors import InputError
from processing.jobs import OutageError
from processing.models import Analysis, Recording
from processing.review.cache import traces_of
from processing.review.viewer_data import viewer_data

register = template.Library()


@register.simple_tag
def review_scene(recording: Recording, analysis: Analysis | None) -> dict[str, Any]:
    """The scene, or the `problem`: the rest of the page must not depend on the raw files."""
    try:
        return viewer_data(traces_of(recording, analysis), analysis)
    except (InputError, OutageError) as error:
        return {"problem": str(error)}
