"""What must be true under every standard, on seeded tables with every kind of mishap."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import pytest

import pulsegrade
from studies.equipment.services import add_cuff
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.protocols.definition import ProtocolStep
from studies.setup.services import revise_protocol
from tests.fixtures import make_team
from tests.validation import simulated_tables as tables
from validation.recruitment.bedside import review_session
from validation.results.services import results_of
from validation.snapshot.inputs import grading_input
from validation.standards import STANDARDS, Limit
from validation.standards.planning import Assumptions, plan
from validation.standards.registry import build_options

every_standard = pytest.mark.parametrize("standard", list(STANDARDS))
SEEDS = (1, 2)


@pytest.fixture
def graded(tmp_path):
    def grade(standard, rows, columns=None, like=None):
        path = tmp_path / "readings.csv"
        path.write_bytes(tables.as_csv(rows, columns))
        return pulsegrade.grade(path, standard, **tables.options_of(like or standard))

    return grade


def rounded(measures):
    """The last digit of a floating-point sum depends on the order of its terms."""
    return {
        key: {name: round(x, 10) if isinstance(x, float) else x for name, x in vars(each).items()}
        for key, each in measures.items()
    }


def figures(grading):
    """The result, without what tells of attempts that do not count."""
    pairs = [
        (pair.subject, *(sorted(side.items()) for side in (pair.reference, pair.test)))
        for pair in grading.analysed_pairs
    ]
    return {
        "verdict": grading.verdict,
        "measures": rounded(grading.measures),
        "pairs": sorted(pairs),
        "checks": {check.id: (check.met, check.observed) for check in grading.checks},
        "excluded": sorted((each.subject, each.reason) for each in grading.excluded),
    }


def everything(grading):
    first = grading.sensitivity
    return figures(grading) | {
        "attempts": grading.attempts,
        "first recorded": (first.verdict, first.subjects, first.pairs, rounded(first.measures)),
    }


def study_for(standard, *, paired=False):
    method, options = tables.method_of(standard), tables.options_of(standard)
    in_sequence = method == "sequence" and not paired
    team = make_team("iso" if in_sequence else "paired-pressure")
    limits = [{"measure": key, **bounds} for key, bounds in options.get("limits", {}).items()]
    changes = {"standards": (standard,), "measures": tables.measures_of(standard)}
    changes["grading"] = {"limits": limits} if limits else {}
    if not (in_sequence or paired):
        changes["steps"] = tuple(ProtocolStep(f"{side}{n}") for n in range(6) for side in "RT")
    revise_protocol(team.coordinator, team.study, changes)
    add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    return team


def imported(team, rows, **choices):
    choices = Choices(consented_on=date(2026, 1, 5), keep_doubtful=True, **choices)
    import_file(team.coordinator, team.study, "readings.csv", tables.as_csv(rows), choices)
    results = results_of(team.study)
    return results.grading(*next(results.cases()))


@every_standard
@pytest.mark.parametrize("layout", ["timed", "untimed", "pre-paired"])
def test_grading_a_file_equals_importing_and_then_grading_it(db, graded, standard, layout):
    rows = tables.simulate(standard, layout, subjects=8)
    if layout == "pre-paired":
        rows = tables.pre_paired(standard, rows)
    elif layout == "untimed":
        rows = tables.without(rows, "time")
    from_file = graded(standard, rows)
    assert from_file.subjects >= 2
    stored = imported(study_for(standard, paired=layout == "pre-paired"), rows)
    assert everything(stored) == everything(from_file)


@every_standard
@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_timed_rows_and_of_columns_changes_nothing(graded, standard, seed):
    draw, in_steps = random.Random(seed), tables.simulate(standard, seed)
    for rows in (in_steps, tables.pre_paired(standard, in_steps)):
        shuffled, columns = draw.sample(rows, len(rows)), draw.sample(list(rows[0]), len(rows[0]))
        assert everything(graded(standard, shuffled, columns)) == everything(graded(standard, rows))


@every_standard
@pytest.mark.parametrize("seed", SEEDS)
def test_untimed_rows_may_be_sorted_in_any_way_that_keeps_repeats_in_order(graded, standard, seed):
    rows = tables.without(tables.simulate(standard, seed), "time")
    by_observer = sorted(rows, key=lambda row: (row["observer"], row["step"]), reverse=True)
    assert everything(graded(standard, by_observer)) == everything(graded(standard, rows))


@every_standard
@pytest.mark.parametrize("seed", SEEDS)
def test_the_layout_changes_nothing(graded, standard, seed):
    rows = tables.without(tables.simulate(standard, seed, mishaps=0), "time")
    long = graded(standard, rows)
    if tables.method_of(standard) == "sequence":
        wide = {}
        for row in (row for row in rows if row["session"] == 1):
            own = wide.setdefault(row["subject"], {k: row[k] for k in tables.COLUMNS[:4]})
            own |= {f"{row['step']}{row['observer']}_{key}": row[key] for key in ("sbp", "dbp")}
        other = graded(standard, list(wide.values()))
    else:
        other = graded(standard, tables.pre_paired(standard, [row | {"time": ""} for row in rows]))
    assert (other.measures, figures(other)["pairs"]) == (long.measures, figures(long)["pairs"])
    assert other.accuracy_met == long.accuracy_met


def with_later_measurements(standard, rows, analysed, draw):
    """Each step again after the session has ended, and then a whole further session."""
    later = []
    for code in analysed:
        own = [row for row in rows if row["subject"] == code]
        # If the observers disagreed at the very last step, its repeat is the first valid attempt.
        for row in (row for row in own if row["step"] != "R6"):
            values = {
                key: {"sbp": 121, "dbp": 77, "pwv": 7.7}[key]
                for key in tables.measures_of(standard)
            }
            later.append(row | values | {"invalid": "", "time": row["time"] + timedelta(hours=3)})
        later += [own[0] | row for row in tables.session(standard, draw, 3)]
    return later


@every_standard
@pytest.mark.parametrize("seed", SEEDS)
def test_later_attempts_and_sessions_never_change_a_complete_result(graded, standard, seed):
    # A standard that takes more pairs has a complete result once each step has one.
    takes_three = STANDARDS[standard].pairing.pairs_per_subject == 3
    rows = tables.simulate(standard, seed, mishaps=0.08 if takes_three else 0)
    before = graded(standard, rows)
    counts = Counter(p.subject for p in before.analysed_pairs for _ in p.step.split("+"))
    analysed = [code for code, count in counts.items() if count >= 3]
    later = with_later_measurements(standard, rows, analysed, random.Random(seed))
    after = graded(standard, rows + later)
    assert figures(after) == figures(before)
    assert after.attempts.discarded > before.attempts.discarded
    assert after.attempts.unused_sessions == before.attempts.unused_sessions + len(analysed)


@every_standard
def test_importing_later_sessions_never_changes_a_stored_result(db, standard):
    rows, team = tables.simulate(standard, 0, subjects=3, mishaps=0), study_for(standard)
    before = imported(team, rows)
    people = {row["subject"]: row for row in rows}.values()
    later = [each | row for each in people for row in tables.session(standard, random.Random(1), 2)]
    after = imported(team, later, new_session=True)
    assert (figures(after), after.attempts.unused_sessions) == (figures(before), 3)


@pytest.mark.parametrize(
    "standard", [n for n in STANDARDS if STANDARDS[n].pairing.pairs_per_subject == 3]
)
def test_the_bedside_counts_the_pairs_that_are_graded(db, standard):
    team = study_for(standard)
    rows = [row for row in tables.simulate(standard, 0, mishaps=0.15) if row["session"] == 1]
    grading = imported(
        team, tables.without(rows, "excluded", "exclusion_reason", "bmi", "conditions")
    )
    record = results_of(team.study).record
    data = grading_input(record, record.test_devices[0], standard).data
    for subject in data.subjects:
        count = review_session(
            record.definition, subject, data.readings_by_session[subject.code, "1"], ""
        )
        steps = "+".join(p.step for p in grading.analysed_pairs if p.subject == subject.code)
        if count.state != "collecting":
            assert count.state == {0: "lost", 3: "complete"}.get(steps.count("T"), "short")


@every_standard
def test_a_copy_under_another_name_gives_the_same_numbers_and_plans(
    install_plugin,
    graded,
    standard,
):
    source = (
        "from dataclasses import replace\nfrom validation.standards import STANDARDS\n"
        f"STANDARD = replace(STANDARDS[{standard!r}], name='copy')"
    )
    entry_points = {"pulsegrade.standards": {"copy": "copied_standard:STANDARD"}}
    install_plugin(STANDARDS, "acme", "1.0", entry_points, {"copied_standard": source})
    rows = tables.simulate(standard, 0)
    original, copy = graded(standard, rows), graded("copy", rows, like=standard)
    assert (everything(copy), copy.tables) == (everything(original), original.tables)
    assert "provided by the package acme" in copy.notes[-1]
    if STANDARDS[standard].planning:
        options = build_options(standard, limits=[Limit("sbp", sd=8)])
        plans = [plan(name, Assumptions(0.9, 6, 33), options) for name in (standard, "copy")]
        assert replace(plans[1], standard=standard) == plans[0]
