"""A user's own account, password, authenticator and API tokens."""
