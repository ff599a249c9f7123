"""Every page, checked with axe. A new route joins the walk by itself."""

import pytest

from audit.accounts.services import one_time_path
from audit.models import TrailEntry
from studies.roles import Role
from tests.fixtures import PASSWORD, client_for
from tests.whole.page_checks import page_problems
from tests.whole.populated import populate
from tests.whole.test_every_route import routes

pytestmark = pytest.mark.browser


def pages(user, ids):
    """The name and path of each route that answers with a whole page."""
    client = client_for(user)
    for route in routes():
        if not route.is_api:
            response = client.get(route.path(ids))
            is_html = response.get("Content-Type", "").startswith("text/html")
            if is_html and not response.streaming and "<html" in response.text:
                yield route.name, route.path(ids)


@pytest.fixture
def populated(transactional_db):
    """Built before the browser starts, because a PDF cannot be signed inside its event loop."""
    return populate()


def test_no_page_has_a_serious_finding_or_overflows(live_server, populated, open_page):
    user = populated.team.member("everything", *Role.values)
    user.is_superuser = True
    user.save()
    ids = populated.ids | dict.fromkeys(("trail", "tokens"), TrailEntry.objects.last().pk)
    found = dict(pages(user, ids | {"accounts": populated.team.monitor.pk}))
    assert {"study", "session", "results", "help-page", "sign-in"} <= set(found)

    page = open_page(live_server.url, "everything", PASSWORD)
    problems = []
    for name, path in found.items():
        page.goto(path)
        problems += page_problems(page, name)

    visitor = open_page(live_server.url)
    invitation = one_time_path(populated.team.monitor)
    for name, path in {"sign-in": "/", "help": "/help/", "set-password": invitation}.items():
        visitor.goto(path)
        problems += page_problems(visitor, f"{name}-signed-out")
    assert not problems, "\n".join(problems)
