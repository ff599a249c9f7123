"""The investigator's own words in a report."""

from validation.document.blocks import Block, Heading, Text
from validation.document.markdown import markdown_blocks
from validation.document.wording import with_full_stop
from validation.snapshot.report import ReportSnapshot

_GOVERNANCE = {"ethics": "ethics approval", "sponsor": "sponsor"}


def own_text(report: ReportSnapshot, part: str) -> list[Block]:
    """Empty if the investigator has not written this part."""
    if not (words := report.text.get(part)):
        return []
    return markdown_blocks(words) if report.text_is_markdown else [Text(words)]


def own_section(report: ReportSnapshot, part: str, title: str) -> list[Block]:
    blocks = own_text(report, part)
    return [Heading(title), *blocks] if blocks else []


def not_written(what: str) -> list[Block]:
    return [Text(f"The investigator has not written {what}.", muted=True)]


def recorded(report: ReportSnapshot, field: str) -> str:
    """The study's `ethics` or `sponsor`, from its details or as given when issuing the report."""
    return getattr(report.record.study, field) or report.text.get(field, "")


def recorded_or_why_not(report: ReportSnapshot, field: str) -> str:
    reason = report.text.get(f"no_{field}_reason")
    return recorded(report, field) or (f"None. {reason}" if reason else "Not recorded")


def missing_governance(report: ReportSnapshot) -> list[str]:
    """A sentence for a missing ethics approval, and one for a missing sponsor."""
    sentences = []
    for field, name in _GOVERNANCE.items():
        if not recorded(report, field):
            reason = report.text.get(f"no_{field}_reason")
            why = f". The reason given is: {reason}" if reason else ", and no reason was given"
            sentences.append(with_full_stop(f"No {name} is recorded for this study{why}"))
    return sentences
