"""Failed and invalid measurements, exclusions, sessions, codes and units."""

import pandas as pd
import pytest

from common.errors import InputError
from studies.tables import TableError, TableOptions, read_readings
from tests.studies.tables.test_readings import problems, read


@pytest.mark.parametrize("code", ["Err", "E3", "E-02", "EE", "Error 5", "Fehler", "Err/Err", "---"])
def test_an_error_code_is_a_failed_measurement(code):
    found = read(f"subject,step,sbp,dbp,pulse\n1,T1,{code},,70\n1,T1,120,80,{code}")
    assert [(r.values, r.failure) for r in found.readings] == [
        ({}, code),
        ({"sbp": 120, "dbp": 80}, ""),
    ]


def test_other_words_are_not_taken_for_error_codes():
    assert [row for row, _, _ in problems("subject,step,pwv\n1,T1,eight\n1,T2,7.5 E")] == [2, 3]


def test_an_empty_row_is_a_failure_only_if_it_was_attempted():
    found = read(
        "subject,step,pwv,time\n1,R0,,\n1,R1,7,\n1,T1,,\n1,R2,7,\n1,T2,,10:05\n1,R3,,\n1,T3,,"
    )
    assert [r.step for r in found.readings if r.failure == "No reading"] == ["T1", "T2"]
    assert "3 rows left out for a missing reading (row 2, 7, 8)" in found.notes[0]


def test_failed_pairs_are_kept_apart_from_complete_ones():
    found = read("subject,ref_pwv,test_pwv,invalid\n1,7,E3,\n1,7,,\n1,7,8,moved\n1,7,9,no\n1,,,")
    assert [(p.test.failure, p.test.invalid) for p in found.attempted_pairs] == [
        ("E3", ""),
        ("No reading", ""),
        ("", "moved"),
        ("", ""),
    ]
    assert [p.test.values["pwv"] for p in found.pairs] == [8, 9]


def test_exclusions():
    header = "subject,ref_pwv,test_pwv,excluded,exclusion_reason\n"
    found = read(header + "1,7,8,yes,arrhythmia\n2,7,8,no,\n3,7,8,TRUE,\n4,7,8,left,\n5,7,8,,")
    reasons = [subject.exclusion_reason for subject in found.subjects]
    assert reasons == ["arrhythmia", "", "No reason given", "left", ""]
    assert "only some rows" in read(header + "1,7,8,,\n1,7,8,yes,cough").notes[0]
    assert "but not in row 2" in problems(header + "1,7,8,no,\n1,7,8,yes,cough")[0][2]
    assert "does not say yes" in problems(header + "1,7,8,no,cough")[0][2]


@pytest.mark.parametrize(
    ("rows", "order"),
    [
        (["V10,", "V2,"], ("V2", "V10")),
        (["later,2025-03-01", "start,2025-01-20"], ("start", "later")),
        (["screening,", "follow-up,"], ("screening", "follow-up")),
    ],
)
def test_the_order_of_sessions(rows, order):
    text = "subject,ref_pwv,test_pwv,visit,date" + "".join(f"\n1,7,8,{row}" for row in rows)
    assert read(text).session_order("1") == order


def test_mean_pressure_and_elapsed_time_in_pairs():
    (pair,) = read("subject,time_s,ref_map,test_map\n1,0,90,93", missing="0").pairs
    assert (pair.test.time_s, pair.reference.values) == (0, {"map": 90})
    with pytest.raises(TableError, match="no test_map column"):
        read("subject,ref_map\n1,90")


@pytest.mark.parametrize(
    "text",
    [
        "subject,step,sbp (kPa),dbp_kpa\n1,R1,16,10",
        "subject,step,sbp,dbp\n,,kPa,kPa\n1,R1,16,10",
        "subject,step,bp\n1,R1,16/10 kPa",
    ],
)
def test_kilopascals_are_converted_with_a_note(text):
    found = read(text)
    assert found.readings[0].values == pytest.approx({"sbp": 120.0099, "dbp": 75.0062}, abs=1e-4)
    assert "converted from kPa" in found.notes[0]


def test_a_redcap_export_needs_its_codes_declared():
    text = (
        "record_id,redcap_repeat_instance,sex,age,ref_pwv,test_pwv,pwv_complete\n"
        "1,,0,999,,,\n1,1,,,7,8,2\n999,,1,40,,,\n999,1,,,6,999.0,2\n999,2,,,6,5,2"
    )
    with pytest.raises(TableError, match=r"sex is given as '0', '1'.*as in 0=F 1=M"):
        read(text, missing="999")
    found = read(text, missing=[999], sex_codes={0: "F", 1: "male"})
    assert [(s.code, s.sex, s.age) for s in found.subjects] == [("1", "F", None), ("999", "M", 40)]
    assert len(found.pairs) == 2
    assert found.ignored_columns == ("redcap_repeat_instance", "pwv_complete")
    assert "2 columns were ignored: redcap_repeat_instance, pwv_complete" in found.notes[-1]
    assert not any("left out" in note for note in found.notes)


@pytest.mark.parametrize(
    "wrong",
    [{"sex_codes": "0"}, {"sex_codes": "0=F 0=M"}, {"header_rows": "x"}, {"skip_rows": "9-2"}],
)
def test_mistyped_options_are_refused(wrong):
    with pytest.raises(InputError):
        TableOptions(**wrong)


def test_a_data_frame_is_a_table():
    frame = pd.DataFrame(
        {
            "subject": [7, 8],
            "age": pd.array([40, None], dtype="Int64"),
            "time": pd.to_datetime(["2025-01-02 10:00", None]),
            "ref_pwv": pd.array([9.8, 7.1], dtype="float32"),
            "test_pwv": [10.2, "Err"],
        }
    ).set_index("subject")
    found = read_readings(frame)
    assert [(s.code, s.age) for s in found.subjects] == [("7", 40), ("8", None)]
    assert found.pairs[0].reference.values == {"pwv": 9.8}
    assert found.pairs[0].test.taken_at.isoformat() == "2025-01-02T10:00:00"
    assert found.attempted_pairs[1].test.failure == "Err"
