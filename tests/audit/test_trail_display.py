from audit.models import TrailEntry
from audit.snapshots import canonical_json
from audit.templatetags.trail_display import difference_lines, differences


def test_lists_switches_and_times_are_shown_as_people_write_them():
    changes = {
        "roles": [["monitor"], ["monitor", "technician"]],
        "is_serious": [False, True],
        "locked_at": [None, "2026-03-02T13:05:00.250000+00:00"],
        "note": ["a", "2026-99-99T13:05:00.250000+00:00"],
    }
    assert differences(TrailEntry(changes_json=canonical_json(changes), details_json="{}")) == [
        ("is serious", "no", "yes"),
        ("locked at", None, "2026-03-02 13:05:00 UTC"),
        ("note", "a", "2026-99-99T13:05:00.250000+00:00"),
        ("roles", "monitor", "monitor, technician"),
    ]


def test_a_difference_is_shown_as_text():
    html = difference_lines([("<i>", "<b>", "a & <script>")])
    assert "&lt;i&gt;:</span> <del>&lt;b&gt;</del> → a &amp; &lt;script&gt;</div>" in html
