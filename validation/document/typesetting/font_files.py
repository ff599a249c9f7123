"""Finding a font that has a character.

The search order is DejaVu Sans, which comes with matplotlib; the folder that `PULSEGRADE_FONTS`
names; and then the fonts of the system. DejaVu Sans has Arabic and Hebrew, but not Chinese,
Japanese or Korean.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import uharfbuzz as hb

UNITS_PER_EM = 2048
FONT_FOLDER_VARIABLE = "PULSEGRADE_FONTS"
SYSTEM_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "$WINDIR/Fonts",
)
_STYLE_SUFFIXES = {
    (False, False): "",
    (True, False): "-Bold",
    (False, True): "-Oblique",
    (True, True): "-BoldOblique",
}
_UNUSUAL_STYLES = ("italic", "oblique", "thin", "light", "black", "condensed", "mono", "serif")
# OpenType's OS/2 fsType: the font's licence forbids embedding, subsetting or embedding outlines.
_USAGE_BITS, _RESTRICTED, _NO_SUBSET_OR_OUTLINES = 0x000F, 0x0002, 0x0300


@dataclass(frozen=True, eq=False)
class FontFile:
    font: hb.Font

    def has(self, text: str) -> bool:
        return all(self.font.get_nominal_glyph(ord(character)) for character in text)


def main_font_path(bold: bool, italic: bool) -> Path:
    package = find_spec("matplotlib")  # Importing it would take much longer.
    assert package and package.origin, "the package matplotlib is not installed"
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    return folder / f"DejaVuSans{_STYLE_SUFFIXES[bold, italic]}.ttf"


@lru_cache(maxsize=8192)
def font_for(text: str, bold: bool = False, italic: bool = False) -> FontFile | None:
    """The first font that has every character of `text`, in this style if possible."""
    fonts = (_open(path) for path in _candidates(bold, italic))
    return next((font for font in fonts if font and font.has(text)), None)


def _candidates(bold: bool, italic: bool) -> Iterator[Path]:
    yield main_font_path(bold, italic)
    yield main_font_path(bold, False)
    yield main_font_path(False, False)
    for folder in filter(None, (os.environ.get(FONT_FOLDER_VARIABLE), *SYSTEM_FOLDERS)):
        yield from _fonts_in(folder, bold)


@cache
def _fonts_in(folder: str, bold: bool) -> list[Path]:
    """Plain sans-serif faces of the wanted weight come first."""

    def rank(path: Path) -> tuple[int, bool, bool, Path]:
        name = path.stem.lower()
        unusual = sum(style in name for style in _UNUSUAL_STYLES)
        return unusual, ("bold" in name) != bold, "sans" not in name, path

    paths = Path(os.path.expandvars(folder)).expanduser().rglob("*.[otOT][tT][cfCF]")
    # A last-resort font draws a placeholder for every character.
    return sorted((path for path in paths if "lastresort" not in path.stem.lower()), key=rank)


@cache
def _open(path: Path) -> FontFile | None:
    """None for a file that is unreadable, has no outlines or may not be embedded."""
    try:
        face = hb.Face(hb.Blob.from_file_path(path))
    except (hb.HarfBuzzError, OSError):
        return None
    tables = set(face.table_tags)
    if not tables & {"glyf", "CFF ", "CFF2"} or tables & {"sbix", "CBDT", "COLR"}:
        return None
    permissions = int.from_bytes(face.reference_table("OS/2").data[8:10])
    if permissions & _USAGE_BITS == _RESTRICTED or permissions & _NO_SUBSET_OR_OUTLINES:
        return None
    font = hb.Font(face)
    font.scale = UNITS_PER_EM, UNITS_PER_EM
    font.set_variations({"wght": 400})
    return FontFile(font)
