"""`python -m tests.releases.make`: store a data folder, a backup and a dossier of this release.

The data is simulated. The keys are left out, so a restored copy makes its own.
"""

import json
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from pulsegrade import __version__
from tests.installation import Installation

INSIDE = "tests.whole.inside:"

if __name__ == "__main__":
    target = Path(__file__).parent / __version__
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as site:
        site.call(INSIDE + "migrate_and_populate")
        site.call(INSIDE + "save_dossier", target / "dossier.zip")
        (site.home / "signing-identity.pem").unlink()
        database = site.home / "copy.sqlite3"
        with closing(sqlite3.connect(site.home / "pulsegrade.sqlite3")) as live:
            with live:
                live.execute("UPDATE processing_job SET worker = ''")
            live.execute("VACUUM INTO ?", [str(database)])
        site.run("backup", target / "backup.zip").check_returncode()
        with zipfile.ZipFile(target / "data-folder.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(database, "pulsegrade.sqlite3")
            for path in sorted((site.home / "files").glob("*/*/*")):
                archive.write(path, path.relative_to(site.home))
        contents = site.call(INSIDE + "contents")
        (target / "contents.json").write_text(json.dumps(contents, indent=1) + "\n")
        site.call(INSIDE + "sign_a_pressure_study")
        site.call(INSIDE + "save_dossier", target / "pressure-dossier.zip")
