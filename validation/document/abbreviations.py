"""Abbreviations: spelling them out at first use, and listing those that a document uses."""

import re
from collections.abc import Iterable, Iterator

from studies.measures import MEASURES
from validation.document.blocks import (
    Block,
    Bullets,
    Facts,
    Figures,
    Grid,
    Heading,
    ItemList,
    Text,
    VerdictCard,
)
from validation.document.sections import added_abbreviations
from validation.document.wording import mid_sentence

ABBREVIATIONS = {
    "AAMI": "Association for the Advancement of Medical Instrumentation",
    "Amd": "amendment",
    "ANSI": "American National Standards Institute",
    "ARTERY": "Association for Research into Arterial Structure and Physiology",
    "BHS": "British Hypertension Society",
    "BMI": "body mass index",
    "BP": "blood pressure",
    "bpm": "beats per minute",
    "CI": "confidence interval",
    "CV": "coefficient of variation",
    "DBP": "diastolic blood pressure",
    "ECG": "electrocardiogram",
    "ESH": "European Society of Hypertension",
    "FDA": "United States Food and Drug Administration",
    "ICC": "intraclass correlation coefficient",
    "IEEE": "Institute of Electrical and Electronics Engineers",
    "ISO": "International Organization for Standardization",
    "MOVER": "method of variance estimates recovery",
    "PWV": "pulse wave velocity",
    "S2": "second heart sound",
    "SBP": "systolic blood pressure",
    "SD": "standard deviation",
    "SHA-256": "Secure Hash Algorithm, 256 bits",
    "UTC": "Coordinated Universal Time",
}
# "S2" is also a common subject code, so only the measure's label counts as a use.
_ONLY_IN = {"S2": "to S2"}


def spelled_out(key: str) -> str:
    """A measure's name at first use, as in "systolic blood pressure (SBP)"."""
    label = MEASURES[key].label
    meaning = (ABBREVIATIONS | added_abbreviations()).get(label)
    return f"{meaning} ({label})" if meaning else mid_sentence(label)


def abbreviations_in(blocks: Iterable[Block]) -> Facts:
    text = "\n".join(set(texts_of(blocks)))
    used = [
        (short, meaning)
        for short, meaning in (ABBREVIATIONS | added_abbreviations()).items()
        if short in text and re.search(rf"\b{re.escape(_ONLY_IN.get(short, short))}s?\b", text)
    ]
    return Facts(sorted(used, key=lambda row: row[0].casefold()))


def texts_of(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Heading(text) | Text(text):
                yield text
            case Bullets(title, items):
                yield from (title, *items)
            case ItemList(items):
                yield from texts_of(child for item in items for child in item)
            case Facts(rows):
                yield from (text for row in rows if row[1] for text in row)
            case Grid(title, columns, rows, note):
                yield from (title, *columns, note, *(str(cell) for row in rows for cell in row))
            case Figures(_, caption):
                yield caption
            case VerdictCard(_, title, lines, warnings):
                yield from (title, *lines, *warnings)
            case _:
                yield str(block)
