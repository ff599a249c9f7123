"""The form for unlocking a study."""

from audit.signatures import SigningForm
from common.forms import ReasonForm


class UnlockForm(SigningForm, ReasonForm):
    reasons = (
        "To fix a data entry error",
        "To record a withdrawal of consent",
        "To add follow-up to an adverse event",
    )
