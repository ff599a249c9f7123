"""`python -m tests.tutorial.walk` follows docs/tutorial.md in Chromium, and renews its pictures."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser import chromium, signed_in_page
from tests.installation import ROOT, Installation
from tests.tutorial import readings

DOCS = ROOT / "docs"
USER, PASSWORD = "student", "a long practice password"
SCREEN = {"width": 1180, "height": 760}
WORKER_PATIENCE_MS = 240_000
WORKSHEET = {
    "R0": ("132/84", "132/82"),
    "T0": ("135/83",),
    "R1": ("130/82", "128/82"),
    "T1": ("133/80",),
    "R2": ("128/80", "128/82"),
    "T2": ("129/81",),
    "R3": ("128/82", "126/80"),
    "T3": ("131/79",),
    "R4": ("126/80", "128/80"),
}


class Walk:
    """`seen` collects the text of every page, so that a test can look for the tutorial's labels."""

    def __init__(self, page, folder, pictures=None):
        self.page, self.folder, self.pictures = page, Path(folder), pictures
        self.seen = []
        page.set_viewport_size(SCREEN)
        page.set_default_timeout(90_000)

    def picture(self, name):
        self._read()
        if self.pictures:
            self.page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
            picture = Image.open(io.BytesIO(self.page.screenshot()))
            # A palette makes the file a third of the size.
            picture.quantize(dither=Image.Dither.NONE).save(self.pictures / f"{name}.png")

    def follow(self, *names):
        for name in names:
            self._read()
            with self.page.expect_event("load"):
                self.page.get_by_role("link", name=name, exact=True).first.click()

    def press(self, name):
        self._read()
        with self.page.expect_event("load"):
            self.page.get_by_role("button", name=name, exact=True).first.click()

    def fill(self, prefix="", **values):
        for name, value in values.items():
            field = self.page.locator(f"main [name={prefix}{name}]").first
            is_list = field.evaluate("field => field.tagName") == "SELECT"
            field.select_option(label=value) if is_list else field.fill(str(value))

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=name).first.click(timeout=WORKER_PATIENCE_MS)
        path = self.folder / started.value.suggested_filename
        started.value.save_as(path)
        self._read()
        return path

    def _read(self):
        self.seen.append(" ".join(self.page.text_content("body").split()))


def set_up(walk):
    walk.page.goto("/")
    walk.fill(username=USER, last_name="Student", new_password1=PASSWORD, new_password2=PASSWORD)
    walk.press("Create account")
    walk.follow("New study")
    walk.fill(title="Practice study")
    walk.page.get_by_label("ISO 81060-2, same arm in sequence").check()
    walk.page.get_by_label("Training study").check()
    walk.press("Create study")
    walk.press("Save and continue")
    walk.fill("reference-", name="Mercury column", serial_number="R-1")
    walk.fill("test-", name="Practice monitor", serial_number="T-1")
    walk.fill("cuffs-0-", name="Wide range", lowest_cm=22, highest_cm=42)
    walk.picture("devices")
    walk.press("Save and continue")
    for row, role in enumerate(("Technician", "Investigator")):
        walk.fill(f"members-{row}-", username=USER, role=role)
    walk.press("Save and finish")


def measure_one_subject(walk):
    walk.follow("Subjects", "Enrol a subject")
    walk.fill(code="SIM-001", sex="Female", age=54, arm_cm=29, consented_on="2026-03-02")
    for answer in walk.page.get_by_label("Yes", exact=True).all():
        answer.check()
    walk.picture("enrolment")
    walk.press("Save")
    walk.follow("Transcribe from paper")
    walk.fill(visit_date="2026-03-02")
    for step, values in WORKSHEET.items():
        cells = walk.page.locator(f"tr[data-slot^={step}_][data-attempt='1'] [data-kind=value]")
        for cell, value in zip(cells.all(), values, strict=True):
            cell.fill(value)
    walk.press("Save the session")
    walk.picture("session")


def import_the_rest(walk):
    table = walk.folder / "tutorial-readings.csv"
    table.write_bytes(walk.page.request.get("/help/tutorial-readings.csv").body())
    walk.follow("Imports", "Import a table")
    walk.page.set_input_files("#file", table)
    walk.page.get_by_text("Ready to import").wait_for()
    walk.picture("import")
    walk.page.get_by_role("button", name="Import", exact=True).click()
    walk.page.get_by_text("Columns not stored").wait_for(timeout=WORKER_PATIENCE_MS)


def look_at_results(walk):
    walk.follow("Recruitment")
    walk.picture("recruitment")
    walk.follow("Results")
    walk.picture("results")


def sign_the_report(walk):
    walk.follow("Lock")
    walk.press("Lock the study")
    walk.follow("Reports", "Edit")
    walk.fill(conclusions="This was a practice study with simulated data.")
    walk.press("Save")
    walk.fill(no_ethics_reason="Simulated data", no_sponsor_reason="Simulated data")
    walk.press("Issue version 1")
    walk.download("Download unsigned PDF")
    walk.follow("Sign")
    walk.fill(username=USER, password=PASSWORD)
    walk.press("Sign")
    dossier = walk.download("Download dossier")
    walk.picture("signed")
    return dossier


def follow_tutorial(walk):
    """Returns the path of the downloaded dossier."""
    for part in (set_up, measure_one_subject, import_the_rest, look_at_results):
        part(walk)
    return sign_the_report(walk)


def main():
    (DOCS / "tutorial-readings.csv").write_text(readings.table())
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(folder) as site,
        chromium() as browser,
    ):
        site.serve()
        page = signed_in_page(browser, site.address, problems=[])
        dossier = follow_tutorial(Walk(page, folder, DOCS / "images"))
        print(site.run("verify", dossier).stdout)


if __name__ == "__main__":
    main()
