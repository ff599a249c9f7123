"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence

import charset_normalizer

from studies.tables.limits import MAX_CELLS
from studies.tables.problems import refusal

SEPARATORS = ("\t", ";", ",", "|")
SAMPLE_CHARACTERS = 200_000
WESTERN = "cp1252"

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n"])"?[ ,;\t]*(?=[\r\n])', re.IGNORECASE)
_FENCE = re.compile(r"(?:\A|(?<=[\r\n]))```\w*[ \t]*(?=[\r\n]|\Z)")


def detect_encoding(data: bytes, *, whole: bool = True) -> str:
    """Name the encoding of a file, or of its first part when `whole` is false."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError:
        # A stray byte in UTF-8 must not turn all its other letters into a code page's.
        text = data.decode(errors="replace")
        if 2 * text.count("\ufffd") > len(text) - len(text.encode("ascii", "ignore")):
            return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    # Western text has lone accented letters; other scripts have whole words above ASCII.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        return WESTERN
    words = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][@-~\x80-\xff]*", data[: 2**16]))
    best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else WESTERN


def decode(data: bytes, name: str, encoding: str = "") -> tuple[str, list[str]]:
    """The file's text, and a note when its code page had to be inferred."""
    chosen = encoding or detect_encoding(data)
    try:
        text = data.decode(chosen).lstrip("\ufeff").rstrip("\x00\x1a")
    except LookupError:
        raise refusal(name, f"{chosen!r} is not a known encoding", option="encoding") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        advice = "save it as CSV in UTF-8 or as XLSX, or name its encoding"
        raise refusal(name, f"this is not {chosen} text; {advice}", row, "encoding") from None
    if control := _CONTROL.search(text):
        cause = "this holds binary data or a control character; use CSV, TSV, XLSX or XLS"
        raise refusal(name, cause, text.count("\n", 0, control.start()) + 1)
    if encoding or chosen.startswith("utf"):
        return text, []
    advice = "if letters look wrong, name the encoding"
    return text, [f"{name} is not Unicode and was read as {chosen}; {advice}"]


def detect_separator(lines: Sequence[str]) -> str:
    """The separator of most lines, or "" for one column.

    The comma comes after tab and semicolon because it may be a decimal mark.
    """
    filled = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    body = filled[len(filled) // 3 :]
    shares = {mark: sum(mark in line.strip(" ") for line in body) for mark in SEPARATORS}
    most = max(shares.values())
    return next((mark for mark in SEPARATORS if most and shares[mark] >= 0.8 * most), "")


def declared_separator(text: str) -> str:
    """The separator that an opening `sep=;` line names, as Excel reads it."""
    match = _SEPARATOR_LINE.match(text)
    return match[1] if match else ""


def split_rows(text: str, name: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each row's cells with the number of its first line."""
    if "```" in text:
        text = _FENCE.sub("", text)
    if separator := declared_separator(text):
        text = _SEPARATOR_LINE.sub("", text, count=1)
    else:
        separator = detect_separator(text[:SAMPLE_CHARACTERS].splitlines()[:300]) or "\t"
    if text.count(separator) > MAX_CELLS:
        raise refusal(name, f"it is over the limit of {MAX_CELLS:,} cells; split it")
    if '" ' in text:
        text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text)
    return separator, _rows(text, separator, name)


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, because a quotation mark left open would swallow the rows after it.
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        cause = "a quotation mark is left open or stands inside a cell; close or remove it"
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or {cause}"
        raise refusal(name, cause, number) from None
