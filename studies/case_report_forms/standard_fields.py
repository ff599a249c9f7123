"""Predefined fields, which a study can add and then adapt. No Django."""

from dataclasses import dataclass

from studies.case_report_forms.definition import SESSION, FormField


@dataclass(frozen=True)
class StandardFields:
    title: str
    description: str
    fields: tuple[FormField, ...]


_MEDICATION = (
    FormField("antihypertensive", "On antihypertensive treatment", "yes_no"),
    FormField(
        "medication",
        "Medication",
        "rows",
        columns=(
            FormField("drug", "Drug", "text"),
            FormField("dose", "Dose", "number", minimum=0),
            FormField("unit", "Unit", "text"),
            FormField("frequency", "Frequency", "text"),
            FormField("start_date", "Start date", "date"),
        ),
    ),
)
_HISTORY = FormField(
    "medical_history",
    "Medical history",
    "multiple",
    choices=(
        "Hypertension", "Diabetes", "Dyslipidaemia", "Coronary artery disease", "Heart failure",
        "Stroke or transient ischaemic attack", "Peripheral artery disease",
        "Chronic kidney disease", "Other", "None of these",
    ),
)  # fmt: skip
_RACE_AND_ETHNICITY = (
    FormField(
        "race",
        "Race",
        "multiple",
        help="As the subject reports it.",
        choices=(
            "American Indian or Alaska Native",
            "Asian",
            "Black or African American",
            "Native Hawaiian or Other Pacific Islander",
            "White",
            "Other",
            "Not reported",
        ),
        is_subgroup=True,
    ),
    FormField(
        "ethnicity",
        "Ethnicity",
        "choice",
        help="As the subject reports it.",
        choices=("Hispanic or Latino", "Not Hispanic or Latino", "Not reported"),
        is_subgroup=True,
    ),
)
_SKIN_TONE = FormField(
    "skin_tone",
    "Skin tone (Fitzpatrick type)",
    "choice",
    choices=("I", "II", "III", "IV", "V", "VI"),
    is_subgroup=True,
)
_ARM_USED = FormField("arm_used", "Arm used", "choice", SESSION, choices=("Left", "Right"))
_REFERENCE_CUFF = FormField(
    "reference_cuff_size",
    "Reference cuff size",
    "choice",
    SESSION,
    choices=("Infant", "Child", "Small adult", "Adult", "Large adult", "Extra-large adult"),
)
_COMMENTS = FormField("comments", "Comments", "text", SESSION, help="Do not enter names.")

STANDARD_FIELDS = {
    "medication": StandardFields(
        "Medication", "antihypertensive treatment, and a row for each drug", _MEDICATION
    ),
    "medical_history": StandardFields(
        "Medical history", "common cardiovascular conditions and risk factors", (_HISTORY,)
    ),
    "race_and_ethnicity": StandardFields(
        "Race and ethnicity", "in the categories of the United States", _RACE_AND_ETHNICITY
    ),
    "skin_tone": StandardFields("Skin tone", "Fitzpatrick type I to VI", (_SKIN_TONE,)),
    "arm_used": StandardFields("Arm used", "left or right, at every session", (_ARM_USED,)),
    "reference_cuff_size": StandardFields(
        "Reference cuff size", "at every session", (_REFERENCE_CUFF,)
    ),
    "comments": StandardFields("Comments", "free text, at every session", (_COMMENTS,)),
}
