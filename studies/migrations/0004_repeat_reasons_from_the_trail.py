"""Release 0.1.0 kept the reason for a repeat only in the audit trail. Copy it to the reading.

The trail needs no new entry: it already contains the reason, and never recorded this field.
"""

from typing import Any

from django.db import migrations


def copy_repeat_reasons(apps: Any, schema_editor: Any) -> None:
    Reading, TrailEntry = (
        apps.get_model("studies", "Reading"),
        apps.get_model("audit", "TrailEntry"),
    )
    readings = Reading._base_manager.using(schema_editor.connection.alias)
    entries = TrailEntry._base_manager.using(schema_editor.connection.alias).filter(
        target_type="studies.reading", action="reading entered"
    )
    for reading in readings.filter(attempt__gt=1, repeat_reason="").exclude(origin="imported"):
        entry = entries.filter(target_id=str(reading.pk)).first()
        if entry is None or '"repeat_reason"' in entry.changes_json:
            continue
        earlier = readings.filter(
            session=reading.session_id,
            step=reading.step,
            device=reading.device_id,
            attempt__lt=reading.attempt,
            void_reason="",
        )
        # A new analysis of the same recording voids the earlier reading, and is not a repeat.
        if earlier.exists():
            readings.filter(pk=reading.pk).update(repeat_reason=entry.reason)


class Migration(migrations.Migration):
    dependencies = [("studies", "0003_visit_date_and_screening_pulse"), ("audit", "0001_initial")]

    operations = [migrations.RunPython(copy_repeat_reasons, migrations.RunPython.noop)]
