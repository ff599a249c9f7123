from dataclasses import replace

import pytest

from validation.snapshot.report import table_report
from validation.standards import GradingOptions, Pair, StudyData, grade


@pytest.fixture
def report_of(tmp_path):
    """The report of a table of (reference, test) SBP values, three for each subject."""

    def make(values, standard="iso81060-2", subjects=(), text=None, **details):
        pairs = [
            Pair(f"s{n // 3}", {"sbp": reference, "dbp": 50}, {"sbp": test, "dbp": 52})
            for n, (reference, test) in enumerate(values)
        ]
        data, path = StudyData(tuple(subjects), pairs=tuple(pairs)), tmp_path / "table.csv"
        path.touch()
        report = table_report(path, data, GradingOptions(), grade(data, standard), **details)
        return replace(report, text=text or {}, text_is_markdown=True)

    return make
