"""Checks of the page that a browser shows, at the sizes of a laptop and a tablet."""

import os
from pathlib import Path

SCREENS = {"laptop": (1366, 768), "tablet": (820, 1180)}
SCREENSHOTS = os.environ.get("SCREENSHOTS")
"""A folder in which to keep a picture of every page that is checked."""

_SERIOUS_FINDINGS = """async (checksContrast) => {
  const rules = { "color-contrast": { enabled: checksContrast } };
  const { violations } = await axe.run({ resultTypes: ["violations"], rules });
  return violations
    .filter((rule) => ["serious", "critical"].includes(rule.impact))
    .map((rule) => `${rule.id}: ${rule.nodes[0].html.slice(0, 200)}`);
}"""

_OVERFLOWS = """() => [document.documentElement, ...document.querySelectorAll(".card:not(.table)")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1)
  .filter((box) => getComputedStyle(box).overflowX === "visible")
  .map((box) => `overflow: ${box.outerHTML.slice(0, 200)}`)"""


def page_problems(page, name):
    """Serious and critical findings from axe, and content that overflows its card or the page."""
    from axe_playwright_python.base import AXE_SCRIPT  # only browser tests need it installed

    problems = []
    page.evaluate(AXE_SCRIPT)
    for screen, (width, height) in SCREENS.items():
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        # Contrast is by far the slowest rule, and the colours are the same on every screen.
        found = page.evaluate(_SERIOUS_FINDINGS, screen == "laptop") + page.evaluate(_OVERFLOWS)
        problems += [f"{name} on a {screen}: {each}" for each in found]
        if SCREENSHOTS:
            page.screenshot(path=Path(SCREENSHOTS, f"{name}-{screen}.png"), full_page=True)
    return problems
