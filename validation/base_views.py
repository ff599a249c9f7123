"""What the pages of results share."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe

from common.errors import InputError
from studies.access import Access
from studies.base_views import View, study_view
from studies.roles import Action
from validation.document.blocks import Block, Figures, Grid
from validation.document.svg import svg
from validation.reports.exports import ReportExport


def results_view(title: str) -> Callable[[View], View]:
    """A page for those who may see results. What cannot be shown is explained on it."""

    def decorate(view: View) -> View:
        @wraps(view)
        def explained(request: HttpRequest, access: Access, **kwargs: Any) -> HttpResponseBase:
            try:
                return view(request, access, **kwargs)
            except InputError as error:
                context = {"title": title, "problem": str(error)}
                return render(request, "validation/problem.html", context, status=409)

        return study_view(Action.VIEW_RESULTS)(explained)

    return decorate


def download(export: ReportExport) -> FileResponse:
    return FileResponse(export.file, as_attachment=True, filename=export.name)


def blocks_html(blocks: Iterable[Block], pair_url: str = "") -> SafeString:
    shown = [_for_template(block, pair_url) for block in blocks]
    return render_to_string("validation/blocks.html", {"blocks": shown})


def _for_template(block: Block, pair_url: str) -> dict[str, Any]:
    shown: dict[str, Any] = {"kind": type(block).__name__, "it": block}
    match block:
        case Figures():
            # `svg` escapes all text.
            shown["pictures"] = [mark_safe(svg(drawing, pair_url)) for drawing in block.drawings]
        case Grid():
            shown["head"] = list(zip(block.columns, block.numeric, strict=True))
            shown["rows"] = [list(zip(row, block.numeric, strict=True)) for row in block.rows]
    return shown
