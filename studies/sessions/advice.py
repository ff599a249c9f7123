"""Where a higher app says what a session still needs under the study's standards."""

from collections.abc import Callable
from dataclasses import dataclass

from studies.models import Session


@dataclass(frozen=True)
class Advice:
    """It may depend on any value in the session, so a blinded observer never sees it."""

    text: str
    another_pair: bool = False
    stop: bool = False
    """The session cannot count, whatever is measured next."""


advisers: list[Callable[[Session], Advice | None]] = []


def advice_for(session: Session) -> Advice | None:
    """The advice of the first adviser that has any."""
    return next((advice for adviser in advisers if (advice := adviser(session))), None)
