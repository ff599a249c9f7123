"""`pulsegrade.grade`: the verdict of a standard on a table of readings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.errors import InputError
from pulsegrade.api._display import Displayed, Part, Records, TextList, TextTable
from pulsegrade.api._outputs import output_file, write_files
from pulsegrade.api._plots import plot_agreement
from pulsegrade.api.readings import read_readings
from studies.measures import MEASURES
from studies.tables import Readings
from studies.tables.options import OPTION_NAMES
from studies.tables.table import TableSource
from validation.standards import CuffRange, Grading, GradingOptions, Limit, MeasureResult, StudyData
from validation.standards.from_table import grade_table, table_input
from validation.standards.registry import build_options, standard_named
from validation.standards.standard import Standard
from validation.stats.exact import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from validation.snapshot.report import ReportSnapshot


@dataclass(frozen=True)
class _Source:
    path: Path | None
    readings: Readings
    options: GradingOptions
    device: str

    def graded(self) -> tuple[StudyData, GradingOptions]:
        return table_input(self.readings, self.options, self.device)


class GradingResult(Displayed, Grading):
    """Its DataFrames are `checks`, `measures`, `pairs` and `excluded`."""

    _source: _Source

    def plot(
        self, ax: "Axes | None" = None, kind: str = "bland-altman", measure: str | None = None
    ) -> "Axes":
        """Draw the `bland-altman` or the `regression` plot of a measure, by default the first."""
        from validation.standards.analysis import statistics_of

        key = measure or next(iter(self.measures), "")
        if key not in self.measures:
            found = ", ".join(self.measures) or "none"
            raise InputError(f"there are no pairs of {key or 'any measure'}; graded: {found}")
        pairs = [pair for pair in self.analysed_pairs if pair.holds(key)]
        reference, test = [p.reference[key] for p in pairs], [p.test[key] for p in pairs]
        data, options = self._source.graded()
        statistics = statistics_of(data, self, key, options)
        ax = plot_agreement(ax, kind, reference, test, statistics.agreement, MEASURES[key].unit)
        ax.set_title(MEASURES[key].label)
        return ax

    def report(self, title: str = "", credit: str = "", simulated: bool = False) -> "TableReport":
        """A draft report. `credit` says whose data it is."""
        # Imported here: ReportLab and SciPy take longer to load than a grading takes.
        from validation.snapshot.report import table_report

        source = self._source
        about: dict[str, Any] = {"title": title, "credit": credit, "simulated": simulated}
        snapshot = table_report(source.path, *source.graded(), self, device=source.device, **about)
        return TableReport(snapshot, source.path)

    def write_pdf(self, path: str | Path) -> None:
        """This and the next three methods are short for those of `report()`."""
        self.report().write_pdf(path)

    def write_docx(self, path: str | Path) -> None:
        self.report().write_docx(path)

    def write_manuscript(self, path: str | Path) -> None:
        self.report().write_manuscript(path)

    def write_figures(self, folder: str | Path) -> list[Path]:
        return self.report().write_figures(folder)

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        columns = ("id", "kind", "rule", "required", "observed", "met", "confirmed")
        return {
            "checks": lambda: {name: [getattr(c, name) for c in self.checks] for name in columns},
            "measures": lambda: [{"measure": k, **asdict(v)} for k, v in self.measures.items()],
            "pairs": self._pair_rows,
            "excluded": lambda: list(map(asdict, self.excluded)),
        }

    def _pair_rows(self) -> Records:
        return [
            {"subject": pair.subject, "step": pair.step}
            | {f"ref_{key}": value for key, value in pair.reference.items()}
            | {f"test_{key}": value for key, value in pair.test.items()}
            for pair in self.analysed_pairs
        ]

    def _parts(self) -> Iterator[Part]:
        accuracy = "met" if self.accuracy_met else "not met"
        design = "conforms" if self.design_met else "does not conform"
        yield self.title
        yield f"Verdict: {self.verdict} (accuracy {accuracy}; study design {design})"
        if self.sensitivity and self.sensitivity.differs:
            yield self.sensitivity.statement
        yield from self.warnings
        if self.unchecked:
            yield f"Not verifiable from the data: {'; '.join(self.unchecked)}."
        yield (
            f"Subjects: {self.recruited} recruited, {len(self.excluded)} excluded, "
            f"{self.subjects} analysed. Pairs: {self.pairs}."
        )
        figures = [_figures(*item) for item in self.measures.items()]
        yield TextList("Difference, device − reference (mean ± SD)", figures)
        for kind, title in (("accuracy", "Accuracy"), ("design", "Study design")):
            rows = [
                (
                    "met" if check.met else "NOT MET",
                    check.rule + ("" if check.confirmed else " (u)"),
                    check.required,
                    check.observed,
                )
                for check in self.checks
                if check.kind == kind
            ]
            yield TextTable(title, rows, ("", "Rule", "Required", "Observed"))
        for table in self.tables:
            yield TextTable(table.title, table.rows, table.columns)
        yield TextList("Excluded", [f"{each.subject}: {each.reason}" for each in self.excluded])
        yield TextList("Notes", self.notes)
        yield TextList(
            "Unconfirmed rules (u) relied on; check them against a licensed copy",
            [f"{rule.id}: {rule.text}" for rule in self.unconfirmed],
        )


@dataclass(frozen=True, repr=False)
class TableReport:
    """The draft report of a graded table, which can be written in several forms."""

    snapshot: "ReportSnapshot"
    source: Path | None

    def write_pdf(self, path: str | Path) -> None:
        from validation.document.pdf import report_pdf

        output_file(path, self.source).write_bytes(report_pdf(self.snapshot))

    def write_docx(self, path: str | Path) -> None:
        """The report as an editable Word file."""
        from validation.document.files import report_docx

        output_file(path, self.source).write_bytes(report_docx(self.snapshot))

    def write_manuscript(self, path: str | Path) -> None:
        """A draft of a validation paper, as a Word file."""
        from validation.document.files import manuscript_docx

        output_file(path, self.source).write_bytes(manuscript_docx(self.snapshot))

    def write_figures(self, folder: str | Path) -> list[Path]:
        """Every figure as SVG, PDF and 600 dpi PNG, their captions, and every table as XLSX."""
        from validation.document.files import report_exports

        return write_files(folder, report_exports(self.snapshot), self.source)


def grade(
    table: "TableSource | Readings",
    standard: str,
    *,
    cuffs: Iterable[str | tuple[float, float] | CuffRange] = (),
    limits: Mapping[str, Mapping[str, float]] | Iterable[Limit] = (),
    columns: Mapping[str, str] | None = None,
    device: str = "",
    **options: Any,
) -> GradingResult:
    """Grade a file or a DataFrame of readings under a standard.

    `cuffs` are ranges in cm, such as "22-42" or "large=32-42". `limits` are a protocol's own, as
    in {"pulse": {"mean": 2, "sd": 3}}. `columns` gives the header of a field, and `device` picks
    one of several test devices. Further arguments are the standard's options, such as `edition`
    and `population`, or say how to read the table, as in `read_readings`.
    """
    chosen = standard_named(standard)
    reading = {name: options.pop(name) for name in OPTION_NAMES if name in options}
    settings = _grading_options(chosen, cuffs, limits, options)
    measures = chosen.measures_under(settings)
    if isinstance(table, Readings):
        readings = table
    else:
        only = measures[0] if len(measures) == 1 else ""
        readings = read_readings(table, columns, measure=only, **reading)
    grading = grade_table(readings, standard, settings, device)
    path = Path(table) if isinstance(table, str | Path) else None
    return GradingResult._of(grading, _source=_Source(path, readings, settings, device))


def _grading_options(
    standard: Standard, cuffs: Any, limits: Any, options: Mapping[str, Any]
) -> GradingOptions:
    if bool(limits) != standard.uses_limits:
        problem = "has limits of its own" if limits else "needs the protocol's acceptance limits"
        raise InputError(f"{standard.name} {problem}", setting="limits")
    open_rules = [rule.id for rule in standard.rules if not rule.confirmed]
    for rule in options.get("checked_rules", ()):
        if rule not in open_rules:
            raise InputError(
                f"{rule} is not an unconfirmed rule; those are: {', '.join(open_rules) or 'none'}",
                setting="checked_rules",
            )
    if isinstance(limits, Mapping):
        limits = [Limit.from_json({"measure": key, **bounds}) for key, bounds in limits.items()]
    ranges = [cuffs] if isinstance(cuffs, str) else cuffs
    return build_options(standard.name, cuffs=map(_cuff, ranges), limits=limits, **options)


def _cuff(given: Any) -> CuffRange:
    if isinstance(given, CuffRange):
        return given
    return CuffRange.parse("-".join(map(str, given)) if isinstance(given, tuple) else str(given))


def _figures(key: str, result: MeasureResult) -> str:
    measure = MEASURES[key]
    sd = "" if result.sd is None else f" ± {show(result.sd, 3)}"
    mark = f", grade {result.grade}" if result.grade else ""
    return f"{measure.label}: {show(result.mean, 3)}{sd} {measure.unit}{mark}"
