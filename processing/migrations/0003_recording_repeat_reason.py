"""Release 0.1.0 kept the reason for repeating an upload only in the audit trail. Copy it.

The trail needs no new entry: it already contains the reason, and never recorded this field.
"""

from typing import Any

from django.db import migrations, models


def copy_repeat_reasons(apps: Any, schema_editor: Any) -> None:
    alias = schema_editor.connection.alias
    recordings = apps.get_model("processing", "Recording")._base_manager.using(alias)
    readings = apps.get_model("studies", "Reading")._base_manager.using(alias)
    entries = apps.get_model("audit", "TrailEntry")._base_manager.using(alias)
    uploads = entries.filter(target_type="processing.recording", action="recording uploaded")
    for entry in uploads.exclude(reason=""):
        recording = recordings.filter(pk=entry.target_id).first()
        if recording is None or '"repeat_reason"' in entry.changes_json:
            continue
        slot = {"session": recording.session_id, "step": recording.step, "device": recording.device_id}
        # With nothing before it, the reason was one for using a file a second time.
        if (
            recordings.filter(**slot, pk__lt=recording.pk).exclude(state="void").exists()
            or readings.filter(**slot, entered_at__lt=recording.uploaded_at, void_reason="").exists()
        ):
            recordings.filter(pk=recording.pk).update(repeat_reason=entry.reason)


class Migration(migrations.Migration):
    dependencies = [("processing", "0002_analysis_package"), ("audit", "0001_initial")]

    operations = [
        migrations.AddField("recording", "repeat_reason", models.TextField(blank=True)),
        migrations.RunPython(copy_repeat_reasons, migrations.RunPython.noop),
    ]
