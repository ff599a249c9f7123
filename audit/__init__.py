"""Accounts, the audit trail and signatures.

accounts/        a user's own account and API tokens
administration/  inviting and managing accounts
sign_in/         signing in, lock-out and one-time links
models/          users, trail entries and signatures
trail.py         writing the trail; verification.py checks it
"""

import common  # noqa: F401  (keeps old import paths working)
