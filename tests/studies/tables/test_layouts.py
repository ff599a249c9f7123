"""Summary rows, headers of several rows, dates, code pages, and SPSS and Stata files."""

import datetime as dt
import random
import statistics

import pandas as pd
import pyreadstat
import pytest

from studies.tables import TableError, TableOptions, read_column_pair, read_readings, read_table
from studies.tables.dates import parse_moment
from tests.studies.tables.test_readings import read
from tests.studies.tables.test_table import workbook

REFERENCE = [9.8, 11.4, 10.7, 7.4, 6.0, 8.8]
TEST = [10.2, 11.2, 11.0, 8.0, 5.3, 9.0]
MEANS, SDS = "9.02,9.12", "2.04,2.23"
DATA = "subject,ref_pwv,test_pwv\n" + "".join(
    f"S{number},{a},{b}\n" for number, (a, b) in enumerate(zip(REFERENCE, TEST, strict=True))
)


@pytest.mark.parametrize(
    "footer",
    [
        f"\nMean,{MEANS}\nStandard deviation,{SDS}",
        f"Mean,{MEANS}\nSD,{SDS}\n\nAll values in m/s, as measured by A, B, C and D",
        f"Keskiarvo,{MEANS}\nKeskihajonta,{SDS}",
        f",{MEANS}\n,{SDS}",
        f"SD,{SDS}\nMin,6.0,5.3\nn,6,6",
        "Moyenne (n = 6),9,9\nLimite à 95 %,4,4",
        "* measured again on the next day,,",
        f"S9,{MEANS}",
        f"n=6,{MEANS}\nLowest,6.0,5.3\nUpper LoA,,1.1",
        "Q1,7.75,8.25\nQ3,10.475,10.8",
        "\nS9,9.0,9.1\nS10,2.0,2.2",
        "SD,#DIV/0!,#DIV/0!",
        "\nSigned: KL,2026-03-01,",
    ],
)
def test_rows_under_the_table_are_left_out_and_named(footer):
    found = read(DATA + footer)
    assert [pair.reference.values["pwv"] for pair in found.pairs] == REFERENCE
    assert len(found.subjects) == 6
    lines = [line for line in footer.splitlines() if line]
    assert sum("left out as a" in note for note in found.notes) == len(lines)


def test_means_between_the_subjects_and_above_them_are_left_out():
    text = "subject,reading,ref_pwv,test_pwv\nAverage,,8,8\n"
    text += "".join(f"{s},1,7,8\n{s},2,9,8\n{s},3,8,8\n{s},Mean,8,8\n" for s in ("a1", "a2"))
    assert [pair.test.row for pair in read(text).pairs] == [3, 4, 5, 7, 8, 9]


@pytest.mark.parametrize(
    ("footer", "doubt"),
    [
        ("Pilot,7.0,7.7", "'Pilot' is unlike the rows above"),
        ("Q1,7.0,7.7", "'Q1' is unlike the rows above"),
        ("S9,9.0,9.1", "equals the mean"),
    ],
)
def test_a_doubtful_row_counts_with_a_warning_until_the_user_decides(footer, doubt):
    found = read(DATA + footer)
    assert len(found.pairs) == 7
    assert doubt in found.notes[0]
    assert "row 8" in found.notes[0]
    assert len(read(DATA + footer, skip_rows="8").pairs) == 6
    assert read(DATA + footer, keep_rows="8").notes == ()


def test_unlabelled_summaries_of_the_whole_and_of_each_site_are_known_by_their_values():
    header, *rows = DATA.splitlines()
    other_site = [f"S1{n},{7 + n / 2},{7.1 + n / 2:.1f}" for n in range(6)]
    lines = [header, "Kaikki,8.63,8.73", *rows, f"Oulu,{MEANS}", *other_site, "Turku,8.25,8.35"]
    found = read("\n".join(lines))
    assert [subject.code[0] for subject in found.subjects] == ["S"] * 12
    assert sum("left out as a summary (its values are the mean" in n for n in found.notes) == 3


@pytest.mark.parametrize("footer", [f"{MEANS},\n{SDS},", "9.0,9.1,Mean", ",,\n9.0,9.1,"])
def test_a_summary_under_a_table_without_subjects(footer):
    rows = "".join(f"{a},{b},\n" for a, b in zip(REFERENCE, TEST, strict=True))
    assert list(read_column_pair(f"x,y,\n{rows}{footer}".encode(), "x", "y").test) == TEST


def test_a_subjects_last_rows_are_never_taken_for_a_summary():
    """Without its pressures, the failed row has only details, and they are the highest values."""
    details = ["30,25,22", "41,28,24", "52,31,23", "63,36,25", "74,40,27.5"]
    rows = [
        f"S{n},{each},{step},{120 + n},{80 + n}"
        for n, each in enumerate(details)
        for step in ("R1", "T1", "R2")
    ]
    rows[-2] = f"S4,{details[-1]},T1,Err,Err"
    found = read("\n".join(["subject,age,arm_cm,bmi,step,sbp,dbp", *rows]))
    assert len(found.readings) == 15
    assert not [note for note in found.notes if "summary" in note]


def test_a_row_of_descriptions_under_the_names_is_no_subject():
    found = read(DATA.replace("\n", "\nStudy number,Reference PWV,Test PWV\n", 1))
    assert len(found.subjects) == 6
    assert "row 2: left out as a note" in found.notes[0]


def test_a_repeated_name_is_told_apart_by_its_column():
    data = b"subject,R1,R1,T1\na,120/80,122/82,119/79"
    with pytest.raises(TableError, match="both mean r1"):
        read_readings(data)
    found = read_readings(data, {"r1_a": "R1 (column 2)", "r1_b": "R1 (column 3)"})
    assert [reading.values["sbp"] for reading in found.readings] == [120, 122, 119]


def test_redcap_with_an_instrument_for_each_device_and_an_id_of_its_own():
    found = read(
        "screening_no,redcap_repeat_instrument,redcap_repeat_instance,age,ref_pwv,test_pwv\n"
        "1,,,50,,\n1,reference,1,,7.1,\n1,reference,2,,7.2,\n1,device,1,,,8.1\n1,device,2,,,8.2"
    )
    assert [(p.reference.values["pwv"], p.test.values["pwv"]) for p in found.pairs] == [
        (7.1, 8.1),
        (7.2, 8.2),
    ]
    assert "paired by their instance numbers" in found.notes[0]


def test_redcap_gives_the_details_of_a_subject_a_row_without_a_step():
    found = read("record_id,redcap_repeat_instance,age,step,sbp,dbp\n1,,50,,,\n1,1,,T1,120,80")
    assert (found.subjects[0].age, len(found.readings)) == (50, 1)


def test_a_subject_who_is_called_like_a_summary_can_be_kept():
    assert len(read(DATA + "Media,7,7", keep_rows=[8]).pairs) == 7


def test_no_row_of_data_is_dropped_and_no_summary_counts_in_silence():
    generator = random.Random(15)
    for _ in range(150):
        count = generator.randint(6, 30)
        code = generator.choice(["{}", "S{:02}", "site-{}", ""])
        columns = [[round(generator.gauss(9, 2), 1) for _ in range(count)] for _ in range(2)]
        rows = [
            [code.format(n), *values] for n, *values in zip(range(count), *columns, strict=True)
        ]
        functions = [statistics.mean, statistics.stdev][: generator.randint(0, 2)]
        for function in functions:
            label = generator.choice(["", "Ø", "Átlag", "Mean", "all subjects"])
            rows.append([label, *(round(function(column), 2) for column in columns)])
        lines = [",".join(map(str, row[not code :])) for row in [["id", "x", "y"], *rows]]
        pair = read_column_pair("\n".join(lines).encode(), "x", "y")
        assert list(pair.reference[:count]) == columns[0]
        for number in pair.rows[count:]:
            assert not code
            assert any(f"row {number}: this row equals" in note for note in pair.notes)


@pytest.mark.parametrize(
    "header",
    [
        "Pt No,Age,R1,,T1,\n,,Obs A,Obs B,BP,HR\n1,40,120/80,122/82,119/79,70",
        "Title\n\n,,R1,,,,T1,,\n,,A,,B,,,,\nSubject,Age,SBP,DBP,SBP,DBP,SBP,DBP,HR\n"
        "1,40,120,80,122,82,119,79,70",
        "Subject,Details,R1 A,,R1 B,,T1,,\n,Age,Sys,Dia,Sys,Dia,Sys,Dia,Pulse\n"
        ",years,mmHg,mmHg,mmHg,mmHg,mmHg,mmHg,bpm\n1,40,120,80,122,82,119,79,70",
    ],
)
def test_headers_of_several_rows(header):
    found = read(header)
    assert found.subjects[0].age == 40
    assert [(r.step, r.observer, r.values) for r in found.readings] == [
        ("R1", "A", {"sbp": 120, "dbp": 80}),
        ("R1", "B", {"sbp": 122, "dbp": 82}),
        ("T1", "", {"sbp": 119, "dbp": 79, "pulse": 70}),
    ]


def test_merged_cells_over_numbered_repeats():
    rows = [["Subject", "Reference", None, "Test", None], [None, 1, 2, 1, 2], ["a", 7, 8, 9, 10]]
    found = read_readings(workbook("A1:A2", Data=rows), measure="pwv").readings
    assert {r.step: r.values["pwv"] for r in found} == {"R1": 7, "R2": 8, "T1": 9, "T2": 10}


def test_the_user_can_choose_the_header_rows():
    data = b"who,Mercury,Omron,remark\ncode,upper,upper,text\n1,120,122,ok"
    assert read_table(data, options=TableOptions(header_rows="1-2")).header[1] == "Mercury upper"
    with pytest.raises(TableError, match="nothing in row 9"):
        read_table(data, options=TableOptions(header_rows=9))


@pytest.mark.parametrize(
    "text",
    [
        "03.03.2026 - 19:10",
        "Tue Mar 3 19:10:00 2026",
        "19:10, 3 mars 2026",
        "20260303T191000",
        "2026-03-03_19-10-00",
        "3.III.2026 19:10",
        "3. März 2026, 19:10 Uhr",
        "Di., 3. Mrz 26 19.10 Uhr",
        "mar. 3 mars 2026 à 19h10",
        "3 de marzo de 2026, 7:10 p. m.",
        "terça-feira, 3 de março de 2026 às 19:10",
        "3 mrt. 2026 19:10",
        "3 marca 2026 r. 19:10",
        "3 марта 2026 г., 19:10",
        "3 Μαρτίου 2026 19:10",
        "2026. márc. 3. 19:10",
        "3.3.2026 klo 19.10",
        "Tue 03/03/2026 19:10",
        "Tuesday, March 3rd, 2026 at 7:10 PM",
        "03MAR2026:19:10:00",
        "2026_03_03_19:10",
        "3\u00a0Mar\u00a02026\u00a019:10",
    ],
)
def test_dates_in_other_languages_and_with_other_separators(text):
    assert parse_moment(text, "day-first") == (dt.date(2026, 3, 3), dt.time(19, 10))


@pytest.mark.parametrize(
    "text", ["3 jui 2026", "3 marbles 2026", "31 févr. 2026", "mai 2026", "de"]
)
def test_what_is_not_a_date_is_refused(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_moment(text, "day-first")


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Иванов Петров", "cp1251"),
        ("пол возраст", "cp1251"),
        ("муж жен", "cp1251"),
        ("МОСКВА", "cp1251"),
        ("Київ Львів", "cp1251"),
        ("Αθήνα Πάτρα", "cp1253"),
        ("άνδρας γυναίκα φύλο", "cp1253"),
        ("ירושלים בית החולים המרכזי", "cp1255"),
        ("№ ЧСС АД", "cp1251"),
        ("Płeć Ciśnienie", "cp1250"),
        ("Größe Müller", "cp1252"),
        ("cœur lunedì", "cp1252"),
    ],
)
def test_code_pages_are_told_apart_from_a_few_words(words, encoding):
    assert read_table(f"subject,site\n1,{words}\n".encode(encoding)).rows[0].cells[1] == words


def test_a_no_break_space_is_a_space():
    text = 'Subject\u00a0ID,step,pwv\nS\u00a01,R\u00a01,7\u202fm/s\nS 1,T1,\u00a0"8"\n'
    assert [(r.subject, r.step) for r in read(text).readings] == [("S 1", "R1"), ("S 1", "T1")]


@pytest.mark.parametrize("program", ["spss", "stata", "old stata"])
def test_files_of_statistics_programs(program, tmp_path):
    frame = pd.DataFrame(
        {"subject": ["a", "b", "c"], "sex": [1, 2, 1], "ref_pwv": [9.8, 7.1, 8.0]}
        | {"test_pwv": [10.2, 7.0, 99 if program == "spss" else None]}
    )
    labels = {"sex": {1: "Male", 2: "Female"}}
    path = tmp_path / "study.dat"
    if program == "spss":
        missing = {"test_pwv": [99]}
        pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges=missing)
    else:
        frame = frame.astype({"ref_pwv": "float32"})
        version = 114 if program == "old stata" else 118
        frame.to_stata(path, write_index=False, value_labels=labels, version=version)
    found = read_readings(path)
    assert [subject.sex for subject in found.subjects] == ["M", "F", "M"]
    assert [pair.reference.values["pwv"] for pair in found.pairs] == [9.8, 7.1]


def test_a_damaged_spss_file_is_named_as_such():
    with pytest.raises(TableError, match="this SPSS file cannot be read"):
        read_table(b"$FL2" + bytes(300))


def test_missing_value_marks_in_exports():
    assert read_column_pair(b"x,y\n1,#NULL!\n2,.a\n3,.\n4,5", "x", "y").rows == (5,)
