"""The tutorial can be followed, and names the buttons that the pages really have."""

import re

import pytest

from tests.installation import Installation
from tests.tutorial import readings
from tests.tutorial.walk import DOCS, WORKSHEET, Walk, follow_tutorial

TUTORIAL = (DOCS / "tutorial.md").read_text("utf-8")


def test_the_walk_enters_the_values_that_the_tutorial_gives():
    rows = re.findall(r"\| ([RT]\d) \| (\S+) \| (?:(\S+) )?\|", TUTORIAL)
    assert {step: tuple(filter(None, values)) for step, *values in rows} == WORKSHEET


def test_the_example_table_is_the_simulated_one():
    assert (DOCS / "tutorial-readings.csv").read_text() == readings.table()


@pytest.mark.browser
def test_the_tutorial_ends_in_a_verified_dossier(tmp_path, open_page):
    with Installation(tmp_path) as site:
        site.serve()
        walk = Walk(open_page(site.address), tmp_path)
        verified = site.run("verify", follow_tutorial(walk))
    assert verified.stdout.strip().endswith("The dossier is verified.")
    assert re.search(r"ISO 81060-2.*: pass", verified.stdout)
    seen = " ".join(walk.seen)
    labels = re.findall(r"\*\*(.+?)\*\*", " ".join(TUTORIAL.split()))
    assert [label for label in [*labels, "+4.5"] if label not in seen] == []
