"""The review page's data about a recording. It contains no value of any other reading."""

from collections.abc import Sequence
from typing import Any

from processing.analyses.display import Labelled, labelled, words
from processing.dsp.registry import METHODS
from processing.models import Analysis
from processing.review.traces import LOWEST_SOUND_RATE_HZ, Trace
from studies.measures import MEASURES

_LANES_AT_FIRST = 6
_MICROPHONES = ("pcg", "sound")
_QUALITY = ("beats", "sounds", "ptt_sd_percent", "rs2_sd_ms")


def viewer_data(traces: Sequence[Trace], analysis: Analysis | None) -> dict[str, Any]:
    used = analysis.channels if analysis else {}
    roles = {each["index"]: role for role, channels in used.items() for each in channels}
    order = sorted(range(len(traces)), key=lambda index: index not in roles)
    return {
        "end_s": max(trace.end_s for trace in traces),
        "has_microphone": any(role in _MICROPHONES for role in roles.values()),
        "channels": [
            {
                "index": index,
                "label": traces[index].label,
                "unit": traces[index].unit,
                "source": traces[index].source,
                "rate_hz": traces[index].rate_hz,
                "role": roles.get(index, ""),
                "is_microphone": roles.get(index) in _MICROPHONES,
                "audible": traces[index].rate_hz >= LOWEST_SOUND_RATE_HZ,
                "shown": index in roles or place < _LANES_AT_FIRST,
            }
            for place, index in enumerate(order)
        ],
        "events": _events(analysis) if analysis else [],
        "rejected": analysis.result["rejected"] if analysis else [],
    }


def _events(analysis: Analysis) -> list[dict[str, Any]]:
    method = METHODS.get(analysis.method)
    events = []
    for name, times_s in analysis.result["events"].items():
        channels = analysis.channels.get(method.event_roles.get(name, ""), []) if method else []
        # Among several sites, notes name the channel of `site2_s1`, and that of plain `s1`.
        site, _, kind = name.partition("_") if name.startswith("site") else ("site", "", name)
        label = analysis.result["notes"].get(site)
        channels = [each for each in channels if each["name"] == label] or channels
        if channels and times_s:
            events.append(
                {
                    "name": name,
                    "label": words(kind).replace(" r ", " R "),
                    "channel": channels[0]["index"],
                    "movable": bool(method and name not in method.fixed_events),
                    "times_s": times_s,
                }
            )
    return events


def shown_values(analysis: Analysis, *, is_reference: bool) -> list[Labelled]:
    """A reference's own recording shows its quality, but not its value."""
    measures = [] if is_reference else [each.analysis_value for each in MEASURES.values()]
    return [each for each in labelled(analysis.values) if each.key in (*measures, *_QUALITY)]
