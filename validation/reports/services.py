"""Writing, issuing and signing reports."""

from collections.abc import Mapping

from django.utils import timezone

from audit import trail
from audit.models import Signature, User
from audit.signatures import Signer, sign
from common.errors import ConflictError, FieldsError, InputError
from processing.jobs import enqueue
from studies.changes import Change, changing, fresh, only
from studies.models import Study
from studies.roles import Action
from validation.apps import REPORT_JOB
from validation.models import Printing, Report, ReportText
from validation.reports import files
from validation.reports.readiness import issue_blockers
from validation.results.loading import as_text, printed_name, read_study, rows_of
from validation.snapshot import report as frozen

MEANINGS = {
    "approval": "I approve this report as a true account of the study and its results",
    "authorship": "I wrote this report",
    "review": "I have reviewed this report",
}


def text_of(study: Study) -> ReportText:
    """Until something is written, this is an unsaved row with revision 0."""
    return ReportText.objects.filter(study=study).first() or ReportText(study=study, revision=0)


def written_parts(study: Study) -> dict[str, str]:
    text = text_of(study)
    return {part: getattr(text, part) for part in ReportText.FIELDS if getattr(text, part)}


def write_text(
    user: User, study: Study, parts: Mapping[str, str], revision: int | None = None
) -> ReportText:
    """Set the given parts. `revision` is the one that the user was shown."""
    with changing(user, study, Action.ISSUE_REPORT) as change:
        text = text_of(study)
        if revision is not None and revision != text.revision:
            raise ConflictError(
                "Someone changed the text while you were editing it, so nothing was saved. "
                "Copy your text, then open the page again to see their change."
            )
        cleaned = {
            k: v.replace("\r\n", "\n").strip() for k, v in only(parts, ReportText.FIELDS).items()
        }
        if all(getattr(text, part) == words for part, words in cleaned.items()):
            return text
        for part, words in cleaned.items():
            setattr(text, part, words)
        text.revision += 1
        return change.save(text, "text written")


def issue_report(user: User, study: Study, reason: str = "") -> Report:
    """Freeze the data and text as the next version. The worker adds the results and the PDF."""
    with changing(user, study, Action.ISSUE_REPORT) as change:
        study, reason = change.study, reason.strip()
        if blockers := issue_blockers(study):
            raise InputError(
                " ".join(["No report can be issued yet.", *(b.text for b in blockers)])
            )
        earlier = rows_of(frozen.EarlierVersion, study.reports.order_by("version"))
        if earlier and not reason:
            raise FieldsError({"reason": f"Say why version {len(earlier)} is being replaced."})
        chain, now = trail.lock_chain(study.pk), timezone.now()
        version = len(earlier) + 1
        issue = frozen.Issue(
            version, printed_name(user), reason, chain.length, chain.last_hash, earlier
        )
        data = frozen.ReportSnapshot(
            read_study(study),
            as_text(now),
            frozen.software_versions(),
            (),
            written_parts(study),
            issue,
            text_is_markdown=True,
        )
        report = Report(study=study, version=version, issued_by=user, issued_at=now, reason=reason)
        report.data_hash = files.keep(frozen.json_bytes(data.to_json()))
        change.save(report, "report issued", reason)
        _request_build(change, report, with_recordings=False)
        return report


def signing_refusal(report: Report) -> str | None:
    """Why the report cannot be signed now, or None if it can."""
    study = report.study
    if not report.content_hash:
        return "The report has not been built yet. Read it before you sign it."
    if study.reports.filter(version__gt=report.version).exists():
        return "A later version replaces this one. Sign that version instead."
    if study.locked_at is None or study.locked_at > report.issued_at:
        return "The study was unlocked after this version was issued. Issue a new one."
    return None


def sign_report(
    signer: Signer, report: Report, meaning: str, content_hash: str, with_recordings: bool = False
) -> Signature:
    """`content_hash` is the one that the signer was shown. The worker then seals the dossier."""
    with changing(signer.user, report.study, Action.ISSUE_REPORT) as change:
        report = fresh(report)
        if refusal := signing_refusal(report):
            raise ConflictError(refusal)
        if content_hash != report.content_hash:
            raise ConflictError("That is not this version's content hash. Nothing was signed.")
        if meaning not in MEANINGS:
            raise FieldsError({"meaning": f"Choose one of {', '.join(MEANINGS)}."})
        if report.signatures().filter(signer=signer.user, meaning=MEANINGS[meaning]).exists():
            raise ConflictError("You have signed this version with that meaning already.")
        signature = sign(signer, MEANINGS[meaning], report.content_hash, change.scope)
        _request_build(change, report, with_recordings)
        return signature


def rebuild_files(user: User, report: Report, with_recordings: bool = False) -> Report:
    """Build the files again from the frozen content: after a fault, or to add recordings."""
    with changing(user, report.study, Action.ISSUE_REPORT) as change:
        report = fresh(report)
        job = report.latest_printing().job
        if job and job.is_pending:
            raise ConflictError("The files are being built already.")
        _request_build(change, report, with_recordings)
        return report


def _request_build(change: Change, report: Report, with_recordings: bool) -> None:
    printing = Printing(
        report=report,
        job=enqueue(change, REPORT_JOB, report=report.pk),
        signature_count=report.signatures().count(),
        with_recordings=with_recordings,
    )
    change.save(printing, "build requested")
