"""Every way of saving one table gives the same readings. Expected values are by construction."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest

from studies.tables import TableError, TableOptions, limits, read_readings, read_table

PLAIN = "subject,ref_pwv,test_pwv\n007,7.25,7.5\nJörg-2,8.5,8.25\n7,10,9.75\n"
PAIRS = [("007", 7.25, 7.5), ("Jörg-2", 8.5, 8.25), ("7", 10, 9.75)]
BODY = PLAIN.partition("\n")[2]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def pairs(data, **options):
    found = read_readings(data, options=TableOptions(**options)).pairs
    return [(p.subject, p.reference.values["pwv"], p.test.values["pwv"]) for p in found]


def workbook(merge="", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    assert pairs(PLAIN.encode(encoding)) == PAIRS


def test_another_code_page_is_inferred_and_said_or_can_be_named():
    data = "subject,site\n1,Городская больница\n2,Первая клиника Москвы\n".encode("cp1251")
    table = read_table(data)
    assert table.rows[0].cells[1] == "Городская больница"
    assert "cp1251" in table.notes[0]
    named = read_table("subject\nŁódź\n".encode("cp1250"), options=TableOptions(encoding="cp1250"))
    assert named.rows[0].cells == ("Łódź",)


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        GERMAN.replace(";", "\t"),
        "sep=;\n" + GERMAN,
        "Study, part 1\nBy A, B and C\n\n" + GERMAN,
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\r\n") + ",,,\r\n",
        PLAIN.replace(",", " , ").replace("\n", "\n \n"),
        "\n".join(",".join(f'"{c}" ' for c in line.split(";")) for line in GERMAN.splitlines()),
        "Subject ID, Reference PWV [m/s] ,PWV_test (M/S)\n" + BODY,
        "subject,refPWV,test_pwv_m_s\n" + BODY,
        "subject,ref_pwv,test_pwv\n,(m/s),m/s\n" + BODY,
        "subject,ref_pwv,test_pwv\n,-,-\n" + BODY,
        ",Reference,Test\nsubject,PWV,PWV\n" + BODY,
        "Exported,2025-01-05,by,someone\n" + PLAIN,
        PLAIN + "Mean,8.58,8.5\nSD,1.4,1.1\n",
        PLAIN.replace("7,10", "subject,ref_pwv,test_pwv\n7,10"),
        PLAIN.replace("7.25", "７.２５ m/s").replace("10", "1.0E+01"),
        f"```csv\n{PLAIN}```\n",
    ],
)
def test_spellings(text):
    assert pairs(text.encode()) == PAIRS


def test_workbook_with_a_cover_sheet_and_numbers_as_text():
    rows = [["Title"], [], ["subject", "ref_pwv", "test_pwv"], ["007", 7.25, "7,5"], *PAIRS[1:2]]
    assert pairs(workbook(About=[["Read me"]], Data=[*rows, [7, 10, 9.75]])) == PAIRS


def test_workbook_with_two_tables_asks_for_the_sheet():
    header = ["subject", "ref_pwv", "test_pwv"]
    data = workbook(First=[header, PAIRS[0]], Second=[header, PAIRS[1]])
    with pytest.raises(TableError, match=r"several sheets \(First, Second\)") as refusal:
        pairs(data)
    assert refusal.value.problems[0].option == "sheet"
    assert pairs(data, sheet="second") == PAIRS[1:2]


def test_a_subject_merged_downwards_belongs_to_each_row():
    data = workbook("A2:A3", Data=[["subject", "ref_pwv", "test_pwv"], ["a", 7, 8], [None, 6, 5]])
    assert pairs(data) == [("a", 7, 8), ("a", 6, 5)]


def test_dates_half_converted_by_a_spreadsheet_are_named():
    rows = [["subject", "date", "ref_pwv", "test_pwv"], ["a", dt.date(2025, 1, 2), 7, 8]]
    with pytest.raises(TableError, match=r"row 3, column date: .* may have been swapped"):
        pairs(workbook(Data=[*rows, ["b", "13/02/2025", 7, 8]]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"subject,ref_pwv,test_pwv\n", "no rows below the header"),
        (b"1,2,3\n4,5,6\n", "there is no header"),
        (b"subject,ref_pwv,test_pwv\n1,7,2,7,5\n", "row 2: 5 cells under a header of 3"),
        (b'subject,ref_pwv,test_pwv,x\n1,7,8,"open\n2,7,8,\n', "row 2: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data|not .* text"),
        ("a,b\nÄ,Ö\nÜ,".encode() + b"\xe9", "row 3: this is not utf-8"),
        (b"PK\x03\x04 cut short", "workbook cannot be read"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook cannot be read"),
        (b"a," * 3000 + b"\n", "3,001 columns"),
    ],
)
def test_refusals_name_the_file_and_the_cause(data, message):
    with pytest.raises(TableError, match=rf"^given\.csv.*({message})"):
        read_table(data, name="given.csv")


def test_too_many_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(read_table(PLAIN.encode()).rows) == 3
    with pytest.raises(TableError, match="limit of 3 rows"):
        read_table(PLAIN.encode() + b"8,7,7\n")


def test_one_cell_in_the_far_corner_does_not_end_the_process():
    source = zipfile.ZipFile(io.BytesIO(workbook(Data=[["a", "b"], [1, 2]])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'r="B2"', b'r="XFD1048576"'))
    with pytest.raises(TableError, match="far from the table"):
        read_table(stream.getvalue())
