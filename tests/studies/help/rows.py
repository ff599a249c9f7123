"""The manual's part in the walk over every route."""

FIXED = {"help_page": "guides/coordinator.md"}


def add_rows(team, session, text, site_text):
    return {}
