"""Embedding shaped text in a PDF.

ReportLab embeds only TrueType outlines and does not shape text. So each PDF that needs it gets a
small TrueType font of its own, with one glyph for each shaped cluster. The font's ToUnicode table
maps each glyph back to its characters, so that the text can be searched and copied.
"""

import io
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from validation.document.drawing import Label, Shape
from validation.document.typesetting.font_files import UNITS_PER_EM
from validation.document.typesetting.shaping import Cluster, pieces

_FIRST_CODE = 0x1000
_ASCENT, _DESCENT = 1901, -483
_TO_UNICODE_ENTRY = re.compile(r"(?m)^(<[0-9A-F]{2}>) <([0-9A-F]{4})>$")


class ClusterFont(TTFont):
    def __init__(self, clusters: Sequence[Cluster]) -> None:
        name = f"Fallback{uuid.uuid4().hex[:12]}"
        super().__init__(name, io.BytesIO(_true_type(name, clusters)), asciiReadable=False)
        self._codes = {cluster: code for code, cluster in enumerate(clusters, _FIRST_CODE)}

    def encode(self, clusters: Iterable[Cluster]) -> str:
        return "".join(chr(self._codes[cluster]) for cluster in clusters)

    def addObjects(self, doc: Any) -> None:
        super().addObjects(doc)
        texts = {f"{code:04X}": cluster.text for cluster, code in self._codes.items()}

        def real_text(entry: re.Match[str]) -> str:
            return f"{entry[1]} <{texts.get(entry[2], ' ').encode('utf-16-be').hex().upper()}>"

        for key, stream in doc.idToObject.items():
            if key.startswith("toUnicodeCMap:") and self.fontName in key:
                stream.content = _TO_UNICODE_ENTRY.sub(real_text, stream.content)


@contextmanager
def cluster_font(shapes: Iterable[Shape]) -> Iterator[ClusterFont | None]:
    """The font for these shapes' labels, if any needs one. Save the PDF inside the block."""
    labels = (each for each in shapes if isinstance(each, Label) and not each.text.isascii())
    found = (c for label in labels for piece in pieces(label.styled_text) for c in piece.clusters)
    if not (clusters := list(dict.fromkeys(found))):
        yield None
        return
    font = ClusterFont(clusters)
    pdfmetrics.registerFont(font)
    try:
        yield font
    finally:
        font.unregister()


def _true_type(name: str, clusters: Sequence[Cluster]) -> bytes:
    # Imported here because most reports never need them.
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.cu2quPen import Cu2QuPen
    from fontTools.pens.recordingPen import replayRecording
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    by_name = {".notdef": Cluster("", (), 0)} | {f"g{n}": each for n, each in enumerate(clusters)}
    glyphs = {}
    for glyph_name, cluster in by_name.items():
        pen = TTGlyphPen(None)
        replayRecording(cluster.outline, Cu2QuPen(pen, max_err=1))
        glyphs[glyph_name] = pen.glyph()
    builder = FontBuilder(UNITS_PER_EM, isTTF=True)
    builder.setupGlyphOrder(list(by_name))
    builder.setupCharacterMap(dict(enumerate(list(by_name)[1:], _FIRST_CODE)))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(
        {key: (each.advance, getattr(glyphs[key], "xMin", 0)) for key, each in by_name.items()}
    )
    builder.setupHorizontalHeader(ascent=_ASCENT, descent=_DESCENT)
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    builder.setupOS2(sTypoAscender=_ASCENT, sTypoDescender=_DESCENT, fsType=0)
    builder.setupPost(keepGlyphNames=False)
    output = io.BytesIO()
    builder.save(output)
    return output.getvalue()
