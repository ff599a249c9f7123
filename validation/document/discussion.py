"""The risks and limitations that follow from the data, and the references."""

from collections.abc import Iterator

from studies.measures import MEASURES
from validation.document import narrative
from validation.document.blocks import Block, ItemList, Text
from validation.document.findings import verdict_warnings
from validation.document.own_text import own_text
from validation.document.results import name_of
from validation.document.wording import count_of, interval, listed, mid_sentence, percent
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.results import Evaluation
from validation.standards import Grading, Rule

STATISTICAL_REFERENCES = (
    "Bland JM, Altman DG. Statistical methods for assessing agreement between two methods of "
    "clinical measurement. Lancet 1986;1:307-310.",
    "Bland JM, Altman DG. Agreement between methods of measurement with multiple observations per "
    "individual. J Biopharm Stat 2007;17:571-582.",
    "Zou GY. Confidence interval estimation for the Bland-Altman limits of agreement with multiple "
    "observations per individual. Stat Methods Med Res 2013;22:630-642.",
    "Passing H, Bablok W. A new biometrical procedure for testing the equality of measurements "
    "from two different analytical methods. J Clin Chem Clin Biochem 1983;21:709-720.",
    "Lin LI. A concordance correlation coefficient to evaluate reproducibility. Biometrics "
    "1989;45:255-268.",
    "Shrout PE, Fleiss JL. Intraclass correlations: uses in assessing rater reliability. Psychol "
    "Bull 1979;86:420-428.",
)


def main_evaluations(report: ReportSnapshot) -> list[Evaluation]:
    """For each device, the first standard under which it has pairs."""
    first: dict[int, Evaluation] = {}
    for evaluation in report.evaluations:
        if evaluation.grading.pairs:
            first.setdefault(evaluation.device_id, evaluation)
    return list(first.values())


def unconfirmed_rules(report: ReportSnapshot) -> list[Rule]:
    rules = (rule for each in report.evaluations for rule in each.grading.unconfirmed)
    return list(dict.fromkeys(rules))


def risk_paragraphs(report: ReportSnapshot) -> Iterator[str]:
    """What the data says about the risk of a misleading reading."""
    for evaluation in main_evaluations(report):
        grading = evaluation.grading
        lead = f"{evaluation.device}:" * (len(report.record.test_devices) > 1)
        yield narrative.paragraph([lead, *(_worst_cases(grading, key) for key in grading.measures)])


def _worst_cases(grading: Grading, key: str) -> str:
    measure, result = MEASURES[key], grading.measures[key]
    differences = [pair.error(key) for pair in grading.analysed_pairs if pair.holds(key)]
    ends = interval((float(min(differences)), float(max(differences))), max(measure.decimals, 1))
    text = f"The differences in {mid_sentence(measure.label)} ranged from {ends} {measure.unit}"
    if result.within:
        beyond = result.n - result.within[1]
        text += f", and {beyond} of {result.n} ({percent(beyond, result.n)}) exceeded 10 mmHg"
    return f"{text}."


def limitations(report: ReportSnapshot) -> list[str]:
    record, found = report.record, []
    if record.is_simulated:
        found.append(
            "The study contains simulated data, so it is not evidence about a real device."
        )
    affected: dict[str, list[str]] = {}
    for evaluation in report.evaluations:
        for text in _grading_limitations(evaluation.grading):
            affected.setdefault(text, []).append(name_of(report, evaluation))
    for text, names in affected.items():
        applies_to_all = len(names) == len(report.evaluations)
        found.append(text if applies_to_all else f"{'; '.join(names)}: {text}")
    ranges = filter(None, map(_range_studied, main_evaluations(report)))
    if len(record.test_devices) == 1:
        found += ranges
    if len({subject.site_name for subject in record.subjects}) == 1:
        found.append("All subjects were studied at one site.")
    if rules := unconfirmed_rules(report):
        found.append(
            f"The analysis relies on {count_of(len(rules), 'rule')} that nobody has checked "
            "against a licensed copy of the standard."
        )
    return found


def _grading_limitations(grading: Grading) -> Iterator[str]:
    if unmet := narrative.unmet_design_sentence(grading):
        yield unmet
    yield from verdict_warnings(grading)
    if grading.unchecked:
        yield f"The following cannot be verified from the data: {'; '.join(grading.unchecked)}."
    if excluded := len(grading.excluded):
        yield (
            f"The results do not include {excluded} of the {grading.recruited} subjects who were "
            f"screened or recruited ({percent(excluded, grading.recruited)})."
        )


def _range_studied(evaluation: Evaluation) -> str:
    ranges = []
    for key in evaluation.grading.measures:
        measure = MEASURES[key]
        values = [p.reference[key] for p in evaluation.grading.analysed_pairs if p.holds(key)]
        ends = interval((min(values), max(values)), measure.decimals)
        ranges.append(f"{mid_sentence(measure.label)} {ends} {measure.unit}")
    return f"The results apply to the reference values that were studied: {listed(ranges)}."


def references(report: ReportSnapshot, statistical: int | None = None) -> Iterator[Block]:
    """`statistical` limits the number of statistical references."""
    cited = [text for each in report.evaluations for text in each.grading.references]
    texts = dict.fromkeys([*cited, *STATISTICAL_REFERENCES[:statistical]])
    yield ItemList([[Text(text)] for text in texts], start=1)
    if own := own_text(report, "references"):
        yield from (Text("References added by the investigator:"), *own)
