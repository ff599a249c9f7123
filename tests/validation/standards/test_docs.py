from pathlib import Path

import pytest

from validation.standards import STANDARDS

PAGES = Path(__file__).parents[3] / "docs" / "reference" / "standards"


@pytest.mark.parametrize("name", STANDARDS)
def test_each_page_lists_the_rules_with_their_marks(name):
    page = (PAGES / f"{name}.md").read_text(encoding="utf-8")
    for rule in STANDARDS[name].rules:
        assert f"| `{rule.id}` | {rule.text} | {'' if rule.confirmed else 'un'}confirmed |" in page
