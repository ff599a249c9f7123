"""The flow diagram of subjects."""

from collections import Counter

from validation.document.blocks import Figures
from validation.document.drawing import (
    ACCENT_TINT,
    GROUND,
    INK,
    MUTED,
    WIDE,
    Box,
    Drawing,
    Label,
    Stroke,
)
from validation.document.wording import count_of
from validation.standards import Grading

_MAX_REASONS = 12
_LONGEST_REASON = 52


def flow_figure(grading: Grading) -> Figures:
    """Recruited, excluded by reason, and analysed."""
    reasons = Counter(each.category.partition(": ")[0] for each in grading.excluded)
    lines = [
        f"{reason[:_LONGEST_REASON]}{'…' * (len(reason) > _LONGEST_REASON)} (n = {count})"
        for reason, count in reasons.most_common(_MAX_REASONS)
    ]
    if others := sum(count for _, count in reasons.most_common()[_MAX_REASONS:]):
        lines.append(f"Other reasons (n = {others})")
    side = 22 + 10.5 * len(lines)
    drawing = Drawing(
        f"Flow of subjects: {grading.recruited} recruited, {len(grading.excluded)} excluded, "
        f"{grading.subjects} analysed",
        WIDE,
        side + 64,
    )
    add, middle, end = drawing.shapes.append, 32 + side / 2, side + 40
    analysed = f"Analysed: {grading.subjects}, with {count_of(grading.pairs, 'pair')}"
    for top, text in ((0.0, f"Screened or recruited: {grading.recruited}"), (end, analysed)):
        add(Box(0, top, 200, 24, ACCENT_TINT))
        add(Label(100, top + 15, text, colour=INK, bold=True, size=8))
    add(Stroke(((100, 24), (100, end)), MUTED))
    add(Stroke(((97, end - 5), (100, end), (103, end - 5)), MUTED))
    add(Stroke(((100, middle), (220, middle)), MUTED))
    add(Stroke(((215, middle - 3), (220, middle), (215, middle + 3)), MUTED))
    add(Box(220, 32, WIDE - 220, side, GROUND))
    add(Label(230, 46, f"Excluded: {len(grading.excluded)}", "start", INK, bold=True, size=8))
    for place, line in enumerate(lines):
        add(Label(230, 57.5 + 10.5 * place, line, "start", INK, size=7.5))
    return Figures([drawing], "Flow of subjects.")
