"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence

from studies.tables.headers import OTHER_SPACES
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
# Cyrillic: a vowel at least every five letters, and no sign or "short i" after the wrong letter.
# Hebrew: the final forms of letters at the end of a word, and nowhere else.
# Greek: exactly one accent in a word, and the final sigma only at its end.
_SPELLINGS = {
    "cp1251": re.compile(
        r"(?![ъыь])(?!.*[^аеёиоуыэюяіїє]й)(?!.*[аеёиоуыэюяіїє][ъыь])(?!.*[^аеёиоуыэюяіїєъ]{5})"
        r"(?=.*[аеёиоуыэюяіїєъ])[а-яёіїєґў]+",
        re.IGNORECASE,
    ),
    "cp1255": re.compile(r"(?!.*[ךםןףץ].)(?!.*[כמנצ]$)[א-ת]+"),
    "cp1253": re.compile(r"(?!.*ς.)(?!.*σ$)(?:[Α-Ωα-ωϊϋ]+[άέήίόύώΐ]|[ΆΈΉΊΌΎΏάέήίόύώ])[α-ωϊϋ]*"),
}
# Inside a word, the Polish ł, ą, ż, ź and ś and the Czech ě and ří make no sense as Western text.
_CENTRAL_EUROPEAN = re.compile(rb"[A-Za-z](?:[\xb3\xb9\xbf\x9f\xec][a-z]|\x9c[cln]|\xf8\xed)")
_HALF_WIDTH = re.compile("[\uff61-\uff9f]{2}")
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
    # Western text has single accented letters; other scripts have whole words above ASCII.
    text = data[: 2**18].replace(b"\xa0", b" ")
    words = re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][@-~\x80-\xff]*", text)
    has_word = any(re.fullmatch(rb"[\xc0-\xff]{3,}", word) for word in words)
    if not (has_word or re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", text)):
        return "cp1250" if _CENTRAL_EUROPEAN.search(text) else WESTERN
    alphabet, is_sure = _alphabet(words)
    if is_sure:
        return alphabet
    import charset_normalizer  # slow to load, and rarely needed

    best = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_OTHER_CODE_PAGES).best()
    # Abbreviations in capitals cannot be pronounced, and pass for Japanese half-width letters.
    if has_word and (not best or _HALF_WIDTH.search(str(best))):
        return alphabet
    return best.encoding if best else WESTERN


def _alphabet(words: list[bytes]) -> tuple[str, bool]:
    """The code page in which most words can be pronounced, and whether nearly all of them can.

    These alphabets occupy the same bytes, and a table has too little text for a general detector.
    """
    long_words = {word for word in words if len(word) > 2}
    scores = {
        page: sum(_is_spelled(word.decode(page, "replace"), form) for word in long_words)
        for page, form in _SPELLINGS.items()
    }
    best = max(scores, key=scores.__getitem__)
    if scores["cp1253"] == scores[best] > 0:  # Greek's rules are far harder to meet by chance
        best = "cp1253"
    return best, bool(long_words) and scores[best] >= 0.7 * len(long_words)


def _is_spelled(word: str, form: re.Pattern[str]) -> bool:
    has_usual_case = word.isupper() or word[1:] == word[1:].lower()
    return has_usual_case and bool(form.fullmatch(word.lower() if word.isupper() else word))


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
        cause = "this contains binary data or a control character; use CSV, XLSX, SPSS or Stata"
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
    counts = {mark: sum(mark in line.strip(" ") for line in body) for mark in SEPARATORS}
    highest = max(counts.values())
    return next((mark for mark in SEPARATORS if highest and counts[mark] >= 0.8 * highest), "")


def declared_separator(text: str) -> str:
    """The separator that an opening `sep=;` line names, as Excel reads it."""
    match = _SEPARATOR_LINE.match(text)
    return match[1] if match else ""


def split_rows(text: str, name: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each row's cells with the number of its first line."""
    if not text.isascii():
        text = OTHER_SPACES.sub(" ", text)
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
        cause = "a quotation mark is left open or is inside a cell; close or remove it"
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or {cause}"
        raise refusal(name, cause, number) from None
