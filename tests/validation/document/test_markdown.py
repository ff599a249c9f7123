"""The safe subset of Markdown."""

import random
import re

import pytest

from validation.document.abbreviations import texts_of
from validation.document.blocks import Grid, Heading, ItemList, Paragraph
from validation.document.drawing import TextRun
from validation.document.markdown import markdown_blocks


def plain(text):
    return Paragraph((TextRun(text),))


def test_headings_lists_tables_and_emphasis_become_blocks():
    text = "# Aim\n## Part\nA *b* **c**\n\n- one\n  3. two\n\n| x | y |\n|---|---|\n| 1 | *2* |"
    assert markdown_blocks(text.replace("one\n", "one\n\n")) == [
        Heading("Aim", 3),
        Heading("Part", 4),
        Paragraph((TextRun("A "), TextRun("b", italic=True), TextRun(" "), TextRun("c", True))),
        ItemList([[plain("one"), ItemList([[plain("two")]], 3)]]),
        Grid("", ["x", "y"], [["1", Paragraph((TextRun("2", italic=True),))]]),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script> <img src=x onerror=y> &amp;",
        "![a](http://example.invalid/a.png) [b](javascript:c) <http://example.invalid>",
        "[a]: http://example.invalid",
        "> quoted `code` {{ x }} =SUM(A1)",
        "p < 0.05, 2 * 3 * 4 and snake_case_name\nsecond line",
    ],
)
def test_everything_else_is_printed_as_typed(text):
    assert [str(block) for block in markdown_blocks(text)] == [text]


@pytest.mark.parametrize(
    "text",
    [
        "| w1 | w2 |\n|---|---|\n| w3 | w4 | w5 |",
        "|" + "|".join(f"w{n}" for n in range(40)) + "|\n" + "|-" * 40 + "|",
        "- " * 60 + "w1\n\nw2",
        "*" * 3000 + "w1" + "*" * 3000,
        "- w1\n\n  | w2 |\n  |---|\n  | w3 |",
    ],
    ids=["long row", "wide table", "deep list", "deep emphasis", "table in a list"],
)
def test_no_word_is_lost_from_what_does_not_fit(text):
    printed = " ".join(texts_of(markdown_blocks(text)))
    assert re.findall(r"w\d+", printed) == re.findall(r"w\d+", text)


def test_no_word_is_lost_from_random_markup():
    draw = random.Random(14)
    marks = ["\n", "\n", "\n\n", "- ", "1. ", "# ", "|", "|-|-|\n", "*", "**", "  ", "\\", "_"]
    for _ in range(400):
        text = "".join(draw.choice([*marks, f" w{n} ", f" w{n} "]) for n in range(30))
        printed = " ".join(texts_of(markdown_blocks(text)))
        assert re.findall(r"w\d+", printed) == re.findall(r"w\d+", text), text


@pytest.mark.parametrize("text", ["2*3*4", "1.96*SD and 0.8*(distance)", "(a)*b*c"])
def test_a_multiplication_keeps_its_signs(text):
    assert [str(block) for block in markdown_blocks(text)] == [text]
