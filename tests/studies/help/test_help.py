import pytest
from django.test import Client

from studies.help import manual
from tests.fixtures import client_for, make_user


@pytest.mark.parametrize("role", ["coordinator", "technician", "investigator"])
def test_help_opens_at_the_guide_for_the_role(team, role):
    client = client_for(getattr(team, role))
    link = f"/help/?study={team.study.pk}"
    assert link in client.get(team.study.get_absolute_url()).text
    assert client.get(link)["Location"] == f"/help/guides/{role}.md"


def test_every_page_and_image_opens_without_signing_in(db):
    client = Client()
    assert "guides/coordinator.md" in client.get("/help/").text
    for name in manual.files():
        response = client.get(f"/help/{name}")
        assert response.status_code == 200
        kinds = {"md": "text/html", "csv": "text/csv"}
        assert response["Content-Type"].startswith(kinds.get(name.rpartition(".")[2], "image/"))
        assert b' style="' not in response.getvalue() or ".md" not in name


@pytest.mark.parametrize("name", ["../README.md", "guides", "missing.md"])
def test_nothing_outside_the_manual_is_served(db, name):
    assert Client().get(f"/help/{name}").status_code == 404


def test_links_and_anchors_work_as_in_the_repository(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text("# Title\n## The 12/8 `rule`\n[here](page.md#top), [code](../x.py), <b>")
    monkeypatch.setattr(manual, "files", lambda: {"page.md": page})
    html = manual.render_page.__wrapped__("page.md").html
    assert '<h2 id="the-128-rule">' in html and "Title" not in html
    assert '<a href="page.md#top">here</a>, <span>code</span>, &lt;b&gt;' in html


def test_an_administrator_without_a_study_gets_their_own_guide(db):
    user = make_user("administrator")
    user.is_superuser = True
    user.save()
    assert client_for(user).get("/help/")["Location"] == "/help/guides/administrator.md"
