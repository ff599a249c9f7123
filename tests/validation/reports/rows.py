"""What the walk over every route needs for the routes of generated files."""

FIXED = {"file_name": "tables.xlsx"}


def add_rows(team, session, text, site_text):
    return {}
