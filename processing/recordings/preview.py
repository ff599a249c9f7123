"""How a recording's files were understood, with the first seconds of each trace."""

from datetime import datetime
from typing import Any

import numpy as np

from common.errors import InputError
from processing.jobs import OutageError
from processing.models import Recording
from processing.recordings.forms import MAX_LISTED_CHANNELS
from processing.review.cache import traces_of
from processing.review.traces import Trace, outline
from studies.oversight.consent import require_usable

SHOWN_S = 5
WIDTH, HEIGHT = 300, 40


def how_it_was_read(recording: Recording) -> dict[str, Any]:
    """Empty while the description may be out of date."""
    unread = (Recording.State.PENDING, Recording.State.UNREADABLE, Recording.State.NEEDS_RATE)
    if recording.state in unread or not recording.channels:
        return {}
    listed, traces = recording.channels[:MAX_LISTED_CHANNELS], _traces(recording)
    files = {each["file"]: _file(each) for each in recording.channels if "file" in each}
    return {
        "files": list(files.values()),
        "channels": [
            each | {"path": _svg_path(traces[index]) if index < len(traces) else ""}
            for index, each in enumerate(listed)
        ],
        "unlisted": len(recording.channels) - len(listed),
        "has_common_clock": len({each.get("timeline") for each in recording.channels}) == 1,
        "alignment": recording.settings.get("read_options", {}).get("alignment", ""),
        "shown_s": SHOWN_S,
        "view_box": f"0 0 {WIDTH} {HEIGHT}",
    }


def _file(channel: dict[str, Any]) -> dict[str, Any]:
    start = channel["start_time"] and datetime.fromisoformat(channel["start_time"])
    if start and start.tzinfo is None:
        # It is the device's own clock, whose time zone is unknown, so it is shown as written.
        return channel | {"start_as_written": start.isoformat(" ", "seconds")}
    return channel | {"start": start}


def _traces(recording: Recording) -> list[Trace]:
    try:
        require_usable(recording.session.subject)
        return traces_of(recording, None)
    except (InputError, OutageError):
        return []


def _svg_path(trace: Trace) -> str:
    """The line is broken at each gap."""
    start_s = -trace.delay_s
    drawn = outline(trace, start_s, start_s + SHOWN_S, WIDTH) if len(trace.samples) else None
    values = np.array(drawn["values"] if drawn else [], dtype=float)
    if not drawn or not (filled := np.isfinite(values)).any():
        return ""
    low, span = values[filled].min(), np.ptp(values[filled])
    x = np.arange(len(values)) * drawn["step_s"] * WIDTH / SHOWN_S
    y = 2 + (HEIGHT - 4) * (1 - (values - low) / span if span else np.full(len(values), 0.5))
    return "".join(
        f"{'L' if index and filled[index - 1] else 'M'}{x[index]:.1f} {y[index]:.1f}"
        for index in np.flatnonzero(filled)
    )
