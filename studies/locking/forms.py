"""The form for unlocking a study."""

from audit.signatures import SigningForm
from common.forms import ReasonForm


class UnlockForm(SigningForm, ReasonForm):
    pass
