import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from studies.tables import TableError, TableOptions, parse_mapping, read_column_pair, read_readings

SEQUENCE = [
    ("R1", "A", {"sbp": 120, "dbp": 80}),
    ("R1", "B", {"sbp": 122, "dbp": 82}),
    ("T1", "", {"sbp": 119, "dbp": 79}),
]


def read(text, mapping=None, **options):
    return read_readings(text.encode(), mapping, options=TableOptions(**options))


def problems(text, **options):
    with pytest.raises(TableError) as refusal:
        read(text, **options)
    return [(p.row, p.column, p.text) for p in refusal.value.problems]


@pytest.mark.parametrize(
    "text",
    [
        "subject,step,observer,sbp,dbp\n1,R1,A,120,80\n1,r1,b,122,82\n1,T 1,,119,79",
        "subject,step,observer,BP (mmHg)\n1,R1,A,120/80\n1,R1,B,122 / 82 mmHg\n1,T1,-,119/79",
        "subject,step,observer,sbp,dbp\n1,R1,A,120/80,\n1,R1,B,122,82\n1,T1,,119/79,79",
        "subject,T1,R1 A,R1 B,R2 A\n1,119/79,120/80,122/82,",
        "id,R1A_sys,R1A_dia,sbp_r1_b,dbp_r1_b,T1 Systolic,T1 Diastolic\n1,120,80,122,82,119,79",
    ],
)
def test_layouts_of_a_sequence(text):
    assert [(r.step, r.observer, r.values) for r in read(text).readings] == SEQUENCE


def test_repeats_are_kept_in_order_with_subject_columns_and_extras():
    found = read(
        "subject,Sex,Age (years),Arm cm,step,pwv,operator\n"
        "1,female,40,31.5,R1,7,Ann\n1,,,,R1,8,Bo\n1,F,40,31.5,T1,,Bo"
    )
    assert [(r.row, r.values, r.extras) for r in found.readings] == [
        (2, {"pwv": 7}, {"operator": "Ann"}),
        (3, {"pwv": 8}, {"operator": "Bo"}),
    ]
    assert [(s.sex, s.age, s.arm_cm) for s in found.subjects] == [("F", 40, 31.5)]
    assert found.notes == ("the table: 1 row left out for a missing reading (row 4)",)


def test_a_mapping_beats_the_headers():
    mapping = parse_mapping(["ref_pwv=gold", "test_pwv=REF_PWV", "subject=who"])
    (pair,) = read("who,Gold (m/s),ref_pwv,test_pwv\nx,7,8,9", mapping).pairs
    assert (pair.subject, pair.reference.values, pair.test.values) == ("x", {"pwv": 7}, {"pwv": 8})


def test_a_lone_number_under_a_step_needs_its_measure():
    data = b"subject,R1,T1\n1,7.5,8"
    assert read_readings(data, measure="pwv").readings[0].values == {"pwv": 7.5}
    with pytest.raises(TableError, match="name the measure"):
        read_readings(data)


def test_every_problem_is_listed_by_row_and_column():
    assert problems(
        "subject,sex,step,sbp,dbp\n1,F,R1,1200,80\n1,M,R2,80,120\n,F,R1,120,80\n"
        "2,1,X1,120,\n3,F,T1,ca. 120,80"
    ) == [
        (2, "sbp", "1200 is outside 40-300 mmHg"),
        (3, "sex", "'M' differs from 'F' in row 2 for subject 1"),
        (3, "dbp", "DBP 120 is not below SBP 80"),
        (4, "subject", "the subject's code is missing"),
        (
            5,
            "sex",
            "sex is given as '1'; write F, M or X, or say what each code means, as in 1=F",
        ),
        (5, "dbp", "DBP is missing; give both pressures, or leave both empty"),
        (5, "step", "'X1' is not a step; write R0, T0, R1..."),
        (6, "sbp", "'ca. 120' is not a number"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,ref_pwv,test_pwv\n1,850,8", "in cm/s, divide by 100"),
        ("subject,ref_pwv,test_pwv\n1,8 cm/s,8", "is in cm/s; give it in m/s"),
        ("subject,arm (in),ref_pwv,test_pwv\n1,12,8,8", "the values are in in; give cm"),
        ("subject,ref_pwv,test_pwv\n1,1e999,8", "not a finite number"),
        (
            "subject;ref_pwv;test_pwv\n1;7,5;8,5\n2;7.5;8,5",
            "does not fit this file's decimal comma",
        ),
        ("subject,ref_sbp,test_sbp,ref_dbp\n1,120,121,80", "no test_dbp column"),
        ("subject,ref_pwv,PWV ref,test_pwv\n1,7,7,8", "both mean ref_pwv"),
        ("subject,sbp,dbp\n1,120,80", "no step column"),
        ("ref_pwv,test_pwv\n7,8", "no subject column"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(TableError, match=message):
        read(text)


def test_an_ambiguous_decimal_mark_is_asked_for():
    data = b"a;b\n1,250;2,500\n3;4"
    with pytest.raises(TableError, match=r"row 2, column a: .*choose the decimal mark"):
        read_column_pair(data, "a", "b")
    assert read_column_pair(data, "a", "b", options=TableOptions("comma")).reference == (1.25, 3)
    assert read_column_pair(data, "a", "b", options=TableOptions("point")).reference == (1250, 3)
    assert read_column_pair(data + b",5", "a", "b").reference == (1.25, 3)
    assert read_column_pair(b"a;b\n1.234,5;1 000", "a", "b").test == (1000,)


def times(*cells, **options):
    rows = "".join(f"\n1;R1;7;{cell}" for cell in cells)
    return [r.taken_at for r in read("subject;step;pwv;time" + rows, **options).readings]


def test_day_and_month_are_settled_per_file():
    assert times("01/02/2025", "13/02/2025")[0] == dt.datetime(2025, 2, 1)
    assert times("01/02/2025", "02/13/2025")[0] == dt.datetime(2025, 1, 2)
    assert times("01/02/2025", dates="month-first") == [dt.datetime(2025, 1, 2)]
    with pytest.raises(TableError, match="choose the order"):
        times("01/02/2025")
    with pytest.raises(TableError, match="row 4, column time: '02/14/2025' is not a date"):
        times("13/02/2025", "14/02/2025", "02/14/2025")


@pytest.mark.parametrize(
    "cell",
    [
        "2025-01-31T18:00",
        "31.01.25 18:00:00",
        "Jan 31 2025 6:00 PM",
        "31-Jan-2025, 18:00",
        "2025/1/31 18:00",
        "45688,75",
    ],
)
def test_spellings_of_a_moment(cell):
    assert times(cell) == [dt.datetime(2025, 1, 31, 18)]


def test_a_time_of_day_or_a_duration_gives_intervals():
    for header, cells in (("time", ("10:00", "10:01:30")), ("time (min)", ("0", "1.5"))):
        first, second = read(
            f"subject,step,pwv,{header}\n1,R1,7,{cells[0]}\n1,T1,7,{cells[1]}"
        ).readings
        assert second.time_s - first.time_s == 90


def test_column_pair_leaves_out_incomplete_rows_and_says_so():
    pair = read_column_pair(b"id,x,y\n01,1,2\n02,NA,3\n1,4,5", "X", "y", "id")
    assert (pair.reference, pair.test, pair.subjects) == ((1, 4), (2, 5), ("01", "1"))
    assert "row 3" in pair.notes[0]
    with pytest.raises(TableError, match="mix cm/s and m/s"):
        read_column_pair(b"x (m/s),y (cm/s)\n7,700", "x", "y")


@given(st.lists(st.sampled_from([*',;\t"\n\r/.-:0189eR', "120", "T1", "nan", "é"]), max_size=60))
def test_any_text_is_read_or_refused(parts):
    try:
        found = read("subject,step,time,sbp,dbp\n1,R1,,120,80\n" + "".join(parts))
    except InputError as error:
        assert str(error).startswith("the table")
    else:
        assert found.readings[0].values == {"sbp": 120, "dbp": 80}


def test_values_far_from_the_rest_are_named_until_they_are_declared_missing():
    data = b"id,x,y\n1,120,122\n1,135,999\n2,99,104\n3,0,150\n4,160,999\n5,110,1120\n6,142,139\n"
    data += b"7,128,131\n8,151,Err\n9,104,108"
    pair = read_column_pair(data, "x", "y")
    assert "column x: 0 (row 5) lies far from the other values (99 to 160)" in pair.warnings[0]
    assert "column y: 999 (rows 3, 6) and 1120 (row 7) lie far" in pair.warnings[1]
    assert pair.repeating_column == "id"
    declared = read_column_pair(data, "x", "y", options=TableOptions(missing=[0, 999, 1120]))
    assert (declared.rows, declared.warnings) == ((2, 4, 8, 9, 11), ())


def test_a_column_in_kilopascals_is_compared_with_one_in_mmhg():
    pair = read_column_pair(b"x (mmHg),y (kPa)\n120,16", "x", "y")
    assert (pair.unit, pair.test[0]) == ("mmHg", pytest.approx(120.0099, abs=1e-4))
