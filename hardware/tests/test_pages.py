"""The committed drawings and pages are those of today's netlists."""

import re
from xml.etree import ElementTree

import pytest

from hardware.tools.netlist import HARDWARE, netlist_names, read_netlist
from hardware.tools.pages import PAGES
from hardware.tools.schematics import draw

STALE = "it is out of date; run make -C hardware pages"
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def labels(svg: bytes) -> list[str]:
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return sorted(" ".join(" ".join(text.itertext()).split()) for text in texts)


@pytest.mark.parametrize("name", netlist_names())
def test_the_schematic_has_the_netlists_wiring_and_values(name: str) -> None:
    netlist = read_netlist(name)
    committed = labels((HARDWARE / "schematics" / f"{name}.svg").read_bytes())
    assert committed == labels(draw(netlist).svg()), STALE
    for part in netlist.parts.values():
        assert part.kind == "U" or f"{part.reference} {part.label}" in committed


@pytest.mark.parametrize(
    ("line", "changed", "fault"),
    [
        ("R5 ska skb", "R5 ska out", "one wire joins the nets ['out', 'skb']"),
        ("XU1 hp fb", "XU1 fb hp", "one wire joins the nets ['fb', 'hp']"),
        ("C3 skb 0 10n", "C3 skb 0 10n\nC4 out 0 1n", "C4 is drawn 0 times"),
        ("R3 fb mid", "R3 fb amp", "a piece of the net amp is neither wired nor tagged"),
    ],
)
def test_a_drawing_that_differs_from_its_netlist_is_caught(
    line: str, changed: str, fault: str
) -> None:
    assert fault in draw(read_netlist("artery-microphone").edited(line, changed)).faults()


@pytest.mark.parametrize("name", ["parts.md", "pins.md"])
def test_the_page_is_current(name: str) -> None:
    assert (HARDWARE / name).read_text(encoding="utf-8") == PAGES[name](), STALE


def test_the_results_are_current() -> None:
    """Another version of ngspice may differ in a last digit."""
    fresh = PAGES["results.md"]()
    print(fresh)
    committed = (HARDWARE / "results.md").read_text(encoding="utf-8")
    assert re.sub(NUMBER, "", committed) == re.sub(NUMBER, "", fresh), STALE
    old, new = ([*map(float, re.findall(NUMBER, page))] for page in (committed, fresh))
    assert old == pytest.approx(new, rel=0.01), STALE
