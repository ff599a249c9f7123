"""The page that lists a study's changes, and their summary on the results page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from studies.access import Access
from studies.base_views import study_view
from studies.roles import Action
from validation.base_views import blocks_html
from validation.disclosure.services import current_warnings
from validation.document import disclosure
from validation.document.blocks import Heading
from validation.results.loading import with_current_history
from validation.results.services import results_for
from validation.snapshot.results import Results


def results_panel(request: HttpRequest, access: Access, results: Results) -> SafeString:
    record = with_current_history(results.record, access.study)
    context = {
        "warnings": current_warnings(record, results),
        "count": len(record.history.changes) if record.history else 0,
        "study": access.study,
    }
    return render_to_string("validation/disclosure/panel.html", context, request)


@study_view(Action.VIEW_RESULTS)
def changes(request: HttpRequest, access: Access) -> HttpResponse:
    results = results_for(access)
    record = with_current_history(results.record, access.study)
    # Each table has a caption, which makes a heading above it redundant on a page.
    overview = (b for b in disclosure.overview_of_changes(record) if not isinstance(b, Heading))
    context = {
        "title": "Changes",
        "warnings": current_warnings(record, results),
        "overview": blocks_html(overview),
        "listing": blocks_html(disclosure.listing_of_changes(record)),
    }
    return render(request, "validation/disclosure/changes.html", context)
