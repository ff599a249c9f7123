from audit.models.accounts import ApiToken, User
from audit.models.signature import Signature
from audit.models.tracked import Tracked
from audit.models.trail import Chain, TrailEntry

__all__ = ["ApiToken", "Chain", "Signature", "Tracked", "TrailEntry", "User"]
