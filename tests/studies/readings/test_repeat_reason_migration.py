from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

from django.apps import apps
from django.db import connection

from audit.verification import trail_problems
from studies import migrations
from studies.changes import changing, fresh
from studies.counting import counted
from studies.models import Reading
from studies.readings import services
from studies.roles import Action

(_FILE,) = Path(migrations.__file__).parent.glob("*_repeat_reasons_from_the_trail.py")
migration = import_module(f"studies.migrations.{_FILE.stem}")


def test_a_repeat_stored_by_the_first_release_still_counts(team, monkeypatch):
    session = team.session()

    def store(step, origin, reason=""):
        with changing(team.coordinator, session, Action.RECORD) as change:
            values = {"sbp": 120, "dbp": 80}
            return services.store_reading(
                change, session, step, values, origin=origin, reason=reason
            )

    with monkeypatch.context() as patch:
        # That release had no such field, so its trail entries do not name it.
        patch.setattr(Reading, "untracked_fields", ("repeat_reason",), raising=False)
        store("T1", "typed")
        repeat = store("T1", "typed", "The arm moved")
        services.void_reading(None, store("T2", "computed"), "Superseded by analysis 2.")
        rerun = store("T2", "computed", "New algorithm version")
        store("T3", "imported")
        imported = store("T3", "imported", "Second file")

    migration.copy_repeat_reasons(apps, SimpleNamespace(connection=connection))
    reasons = [fresh(each).repeat_reason for each in (repeat, rerun, imported)]
    assert reasons == ["The arm moved", "", ""]
    assert repeat in counted(session.readings.all())
    assert not list(trail_problems())
