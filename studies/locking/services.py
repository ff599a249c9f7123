"""Locking a study's data, and unlocking it under a signature."""

from django.utils import timezone

from audit import trail
from audit.models import User
from audit.signatures import Signer, sign
from common.errors import ConflictError, InputError
from studies import extensions
from studies.changes import changing, require_reason
from studies.models import Query, Session, Study
from studies.roles import Action

UNLOCK_MEANING = "I authorise unlocking this study"


def lock_blockers(study: Study) -> list[str]:
    """Everything that must be resolved before the study can be locked."""
    blockers = []
    sessions = Session.objects.filter(subject__study=study, closed_at=None)
    if codes := list(sessions.order_by("subject__code").values_list("subject__code", flat=True)):
        more = f" and {len(codes) - 10} more" if len(codes) > 10 else ""
        blockers.append(f"Sessions are still open for {', '.join(codes[:10])}{more}.")
    queries = Query.objects.filter(subject__study=study).exclude(status=Query.Status.CLOSED)
    if count := queries.count():
        blockers.append(f"{count} {'query is' if count == 1 else 'queries are'} not closed.")
    return blockers + [text for blocker in extensions.lock_blockers for text in blocker(study)]


def lock_study(user: User, study: Study) -> Study:
    with changing(user, study, Action.LOCK) as change:
        if change.study.is_locked:
            raise ConflictError("The study is already locked.")
        if blockers := lock_blockers(study):
            raise InputError("The study cannot be locked yet. " + " ".join(blockers))
        change.study.locked_at = timezone.now()
        return change.save(change.study, "locked")


def unlock_study(signer: Signer, study: Study, reason: str) -> Study:
    """The signature is bound to the hash of the trail as it stood under the lock."""
    with changing(signer.user, study, Action.LOCK) as change:
        reason = require_reason(reason)
        if not change.study.is_locked:
            raise ConflictError("The study is not locked.")
        last_hash = trail.lock_chain(study.pk).last_hash
        sign(signer, UNLOCK_MEANING, last_hash, change.scope)
        change.study.locked_at = None
        return change.save(change.study, "unlocked", reason)
