"""What is remembered from one grading to the next must change no result."""

import random
from dataclasses import replace

import pytest

import pulsegrade
from tests.validation import simulated_tables as tables
from validation.standards import STANDARDS, CuffRange, GradingOptions, Limit, StudyData
from validation.standards.from_table import study_data
from validation.standards.grading import Memory, grade_once

OPTIONS = GradingOptions(cuffs=(CuffRange(22, 42),), limits=(Limit("sbp", mean=5, sd=8),))


def shifted(values, draw):
    step = draw.choice((1, 9)) / (10 if "pwv" in values else 1)
    return {key: value + step for key, value in values.items()}


def with_one_change(data, draw):
    """To a subject, or to a reading or a pair. Everything else stays the same object."""
    name = draw.choice(["subjects", *["pairs" if data.pairs else "readings"] * 3])
    rows = list(getattr(data, name))
    place = draw.randrange(len(rows))
    row = rows[place]
    if name == "subjects":
        changes = [{"age": 11}, {"sex": "M"}, {"arm_cm": 45}, {"attributes": {"entry_sbp": 190}}]
        changes += [{"excluded": ""}, {"excluded": "Talked"}, {"excluded": "Withdrew consent"}]
    else:
        side = "values" if name == "readings" else draw.choice(("reference", "test"))
        changes = [{side: shifted(getattr(row, side), draw)}] * 3
        changes += [{"invalid": "Moved"}, {"time_s": None}, {"time_s": 1}]
        changes += [{"reference_overdue": True}, {"observer": "C"}] * (name == "readings")
    rows[place] = replace(row, **draw.choice(changes))
    return replace(data, **{name: tuple(rows)})


@pytest.mark.parametrize("standard", list(STANDARDS))
@pytest.mark.parametrize("layout", ["readings", "pre-paired"])
def test_a_regrading_equals_a_grading_from_the_start(tmp_path, standard, layout):
    rows = tables.simulate(standard, "regrading", subjects=5)
    path = tmp_path / "readings.csv"
    path.write_bytes(
        tables.as_csv(tables.pre_paired(standard, rows) if layout == "pre-paired" else rows)
    )
    data, draw = study_data(pulsegrade.read_readings(path)), random.Random(standard)
    memory, seen = Memory(), []
    for _ in range(30):
        data = with_one_change(data, draw)
        copy = StudyData.from_json(data.to_json())
        seen.append(grade_once(data, standard, OPTIONS, memory=memory))
        assert seen[-1] == grade_once(copy, standard, OPTIONS)
    assert len({str(grading.measures) for grading in seen}) > 1


def test_a_figure_is_calculated_again_only_when_its_input_differs():
    memory, calls = Memory(), []

    def total(rows, extra, factor):
        calls.append(rows)
        return factor * sum([*rows, *extra])

    rows = [1, 2]
    assert [memory.recall(total, rows, [4], factor) for factor in (1, 1, 10)] == [7, 7, 70]
    memory.next_round()
    assert (memory.recall(total, [1, 2], [4], 1), len(calls)) == (7, 2)
    rows.append(3)
    assert (memory.recall(total, rows, [4], 1), memory.recall(total, rows, [5], 1)) == (10, 11)
