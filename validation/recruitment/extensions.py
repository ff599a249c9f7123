from studies.models import Session
from studies.sessions.advice import Advice, advisers


def register() -> None:
    advisers.append(_advise)


def _advise(session: Session) -> Advice | None:
    from validation.recruitment.services import advice_for  # The statistics load slowly.

    return advice_for(session)
