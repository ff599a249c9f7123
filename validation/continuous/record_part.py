"""A study's series, alignments and stretches in its record, with the pairs that they give."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

from common.storage import LostFileError
from processing.continuous.comparisons import SameInput, plain_rows
from processing.continuous.files import load_values
from processing.continuous.files import open_file as open_file
from processing.models import Alignment, Series, SeriesStretch
from studies.models import Study
from studies.protocols.definition import REFERENCE, TEST
from validation.continuous import pairing

_COMPARISONS_KEPT = 256


def read(study: Study, withheld: Collection[int]) -> dict[str, Any]:
    """Children are read before their parents, so a concurrent writer leaves no orphan."""
    sessions = {"session__subject__study": study}
    series = Series.objects.filter(**sessions).exclude(session__subject__in=withheld)
    if not series.exists():
        return {}
    stretches = SeriesStretch.objects.filter(**sessions).exclude(session__subject__in=withheld)
    part: dict[str, Any] = {
        pairing.ALIGNMENTS: plain_rows(Alignment.objects.filter(series__in=series)),
        pairing.STRETCHES: plain_rows(stretches),
        pairing.SERIES: plain_rows(series),
        "version": pairing.VERSION,
    }
    roles = list(study.devices.values_list("pk", "role"))
    design = pairing.StudyDesign(
        next((pk for pk, role in roles if role == REFERENCE), None),
        [pk for pk, role in roles if role == TEST],
        study.current_protocol().definition,
        series.order_by("session")[0].session.protocol.definition,
    )
    current, first = (
        [
            _described(SameInput(given))
            for given in pairing.comparison_inputs(part, design, as_first_recorded=flag)
        ]
        for flag in (False, True)
    )
    part |= {"comparisons": current, "files": pairing.files_of(part)}
    part["is_simulated"] = any(
        r["is_simulated"] and not r["void_reason"] for r in part[pairing.SERIES]
    )
    return part | ({} if first == current else {"first_comparisons": first})


def _described(key: SameInput) -> pairing.Comparison:
    try:
        return _kept(key)
    except LostFileError as error:
        # One lost file must not take the whole study's pages with it. It blocks a report.
        test = key.given.test
        return {
            "session": test["session"],
            "device": test["device"],
            "problem": str(error),
            "is_lost": True,
        }


@lru_cache(maxsize=_COMPARISONS_KEPT)
def _kept(key: SameInput) -> pairing.Comparison:
    return pairing.describe_comparison(key.given, load_values)
