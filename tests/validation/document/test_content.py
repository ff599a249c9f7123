"""What a reviewer expects to find in a report, and where."""

from dataclasses import replace

import pytest

import pulsegrade
from validation.document import annexes
from validation.document.abbreviations import texts_of
from validation.document.blocks import Grid, Heading, Text
from validation.document.findings import deciding_lines
from validation.document.manuscript import manuscript
from validation.document.numbering import numbered
from validation.document.outline import working_copy
from validation.document.pdf.flowables import block_strips
from validation.document.pdf.page_breaks import paginate
from validation.document.results import other_measures
from validation.document.wording import in_sentence
from validation.standards import STANDARDS, SubjectInput
from validation.standards.results import DecidingFigure

# Three subjects whose SBP differences are all 0, 3 and 6. Over the nine pairs, the mean is 3 and
# the SD is √(54/8) = 2.60; the SD of the subjects' means is 3.
VALUES = [(100 + n, 100 + n + 3 * (n // 3)) for n in range(9)]


def text_of(blocks):
    return " ".join(" ".join(texts_of(blocks)).split())


def chapter(document, title):
    blocks, inside = [], False
    for block in document.body:
        if isinstance(block, Heading) and block.level == 1:
            inside = block.text.startswith(title)
        elif inside:
            blocks.append(block)
    return blocks


def test_the_cover_and_the_summary_give_both_criteria(report_of):
    document = working_copy(report_of(VALUES))
    cover, summary = text_of(document.cover), chapter(document, "Summary")
    assert "SBP 2.6 mmHg" in cover and "SBP 3.00 mmHg (required: ≤ 6.25 mmHg)" in cover
    assert "SBP, systolic blood pressure" in cover
    assert "For criterion 2, the SD of subjects' means was 3.00 mmHg for SBP" in text_of(summary)
    (table,) = (block for block in summary if isinstance(block, Grid))
    assert [row[2] for row in table.rows] == ["3.0 mmHg", "2.6 mmHg", "3.00 mmHg"]


def test_an_own_summary_replaces_the_narrative_but_not_the_verdict_or_criteria(report_of):
    document = working_copy(report_of(VALUES, text={"summary": "It **passed**."}))
    summary = text_of(chapter(document, "Summary"))
    assert "It passed." in summary and "This study assessed" not in summary
    assert "Study design does not conform" in summary and "3.00 mmHg" in summary


@pytest.mark.parametrize("standard", ["iso81060-2", "aami-sp10", "bhs", "esh-ip2010", "ieee1708"])
def test_every_rule_has_a_source_and_own_checks_stand_apart(report_of, standard):
    annex = chapter(working_copy(report_of(VALUES, standard)), "Rules applied")
    rules, own = (block for block in annex if isinstance(block, Grid))
    assert "No standard was read in full" in annex[0].text
    assert all(
        source != "Not recorded" and "[data/" not in rule for rule, _, source, _ in rules.rows
    )
    assert "not part of any standard" in own.title and "data/sound" in text_of([own])


def test_further_statistics_are_in_the_annex_and_only_once(report_of):
    report = report_of(VALUES)
    both = replace(report, evaluations=report.evaluations + report_of(VALUES, "bhs").evaluations)
    document = working_copy(both)
    assert "Deming" not in text_of(chapter(document, "Results"))
    titles = [b.title for b in chapter(document, "Statistical annex") if isinstance(b, Grid)]
    assert titles.count("Regression of the device on the reference, SBP (mmHg)") == 1


def test_the_manuscript_describes_the_subjects(report_of):
    people = [("s0", "F", 30), ("s1", "F", 40), ("s2", "M", 50)]
    subjects = [SubjectInput(code, sex, age) for code, sex, age in people]
    text = text_of(manuscript(report_of(VALUES, subjects=subjects)).body).replace(" %", "%")
    assert "2 (66.7%) women and 1 (33.3%) men" in text
    assert "40.0 ± 10.0 years for age (range 30.0 to 50.0)" in text


@pytest.mark.parametrize("lines", range(0, 60, 7))
def test_no_page_is_nearly_empty_wherever_the_breaks_fall(report_of, lines):
    body = [*[Text("A line")] * lines, *working_copy(report_of(VALUES)).body]
    strips = [strip for number, block in numbered(body) for strip in block_strips(block, number)]
    heights = [sum(strip.height for strip in page) for page in paginate(strips, 720)]
    assert min(heights) > 0.28 * 720 and max(heights) <= 720 + 15


def test_a_standards_title_fits_into_a_sentence():
    titles = {name: in_sentence(STANDARDS[name].title) for name in ("aami-sp10", "bhs")}
    assert titles == {
        "aami-sp10": "ANSI/AAMI SP10:2002",
        "bhs": "the British Hypertension Society protocol (1993)",
    }


def test_too_many_pairs_are_not_printed(report_of, monkeypatch):
    monkeypatch.setattr(annexes, "MAX_PAIRS_LISTED", 8)
    (note,) = chapter(working_copy(report_of(VALUES)), "Listing of all pairs")
    assert note.text.startswith("The 9 pairs are too many to print.")


@pytest.mark.parametrize("standard", ["iso81060-2", "aami-sp10", "bhs", "esh-ip2010", "ieee1708"])
def test_heart_rate_is_compared_wherever_it_was_recorded(tmp_path, standard):
    rows = ["subject,step,observer,sbp,dbp,pulse"]
    for number in range(5):
        rows += [f"a,R{number},{observer},{120 + number},80,70" for observer in "AB"]
        rows += [f"a,T{number},,122,{80 + number},{70 + number}"] * (number < 4)
    (tmp_path / "table.csv").write_text("\n".join(rows))
    (table,) = other_measures(pulsegrade.grade(tmp_path / "table.csv", standard))
    assert table.rows[0][:4] == ("Heart rate (bpm)", "3", "2.00", "1.00")


def test_of_many_criteria_the_cover_names_those_that_were_not_met(report_of):
    figures = [DecidingFigure(f"Period {n}: SD", "sbp", "9", "≤ 8", n != 30) for n in range(1, 41)]
    grading = replace(report_of(VALUES).evaluations[0].grading, deciding=tuple(figures))
    *lines, remark = deciding_lines(grading)
    assert len(lines) == 6 and lines[-1] == "Period 30: SD: SBP 9 NOT MET (required: ≤ 8)"
    assert remark.startswith("Further criteria met: 34 of 34")
