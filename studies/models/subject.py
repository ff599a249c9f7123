"""A subject, identified only by a code, and their consent."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from audit.models import Tracked
from studies.measures import SUBJECT_MEASURES
from studies.models.study import ConsentForm, Site, Study

DIRECT_PATH_FACTOR = Decimal("0.8")


def _measurement(label: str, key: str) -> "models.FloatField[float | None, float | None]":
    measure = SUBJECT_MEASURES[key]
    limits = [MinValueValidator(measure.lowest), MaxValueValidator(measure.highest)]
    return models.FloatField(label, null=True, blank=True, validators=limits)


class Subject(Tracked):
    class Status(models.TextChoices):
        CANDIDATE = "candidate"
        SCREEN_FAILURE = "screen-failure"
        ENROLLED = "enrolled"
        WITHDRAWN = "withdrawn"

    class Group(models.TextChoices):
        NORMOTENSIVE = "normotensive"
        HYPERTENSIVE = "hypertensive"
        PRE_ECLAMPTIC = "pre-eclamptic", "Pre-eclamptic"

    study = models.ForeignKey(Study, models.PROTECT, related_name="subjects")
    site = models.ForeignKey(Site, models.PROTECT, related_name="subjects")
    code = models.CharField("subject code", max_length=40, help_text="Enter a code, never a name.")
    sex = models.CharField(max_length=1, blank=True, choices=[("F", "Female"), ("M", "Male")])
    age = _measurement("age (years)", "age")
    height_cm = _measurement("height (cm)", "height_cm")
    weight_kg = _measurement("weight (kg)", "weight_kg")
    arm_cm = _measurement("arm circumference (cm)", "arm_cm")
    screening_sbp = _measurement("SBP at screening (mmHg)", "entry_sbp")
    screening_dbp = _measurement("DBP at screening (mmHg)", "entry_dbp")
    screening_pulse = _measurement("heart rate at screening (bpm)", "entry_pulse")
    direct_mm = _measurement("direct carotid-femoral distance (mm)", "direct_mm")
    notch_to_carotid_mm = _measurement("sternal notch to carotid (mm)", "notch_to_carotid_mm")
    notch_to_femoral_mm = _measurement("sternal notch to femoral (mm)", "notch_to_femoral_mm")
    given_path_mm = _measurement("path length (mm)", "given_path_mm")
    group = models.CharField(
        max_length=20, blank=True, choices=Group, help_text="For studies in pregnancy."
    )
    stated_bmi = _measurement("BMI (kg/m²), if height and weight are not known", "bmi")
    conditions = models.JSONField(default=list, blank=True)
    """Medical conditions, of which a standard may exclude some."""
    criteria = models.JSONField(default=dict, blank=True)
    """Each criterion of the protocol that was asked, and whether the subject met it."""
    status = models.CharField(max_length=20, choices=Status, default=Status.CANDIDATE)
    status_reason = models.TextField(blank=True)
    exclusion_reason = models.TextField(blank=True)
    """Why the subject's data is excluded from the analysis; empty if it is included."""
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ["code", "id"]
        constraints = [models.UniqueConstraint(fields=["study", "code"], name="one_subject_a_code")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("subject", args=[self.study_id, self.pk])

    @property
    def bmi(self) -> float | None:
        if not (self.height_cm and self.weight_kg):
            return self.stated_bmi
        return self.weight_kg * 10_000 / self.height_cm**2

    def path_mm(self, rule: str) -> float | None:
        """The path length under a protocol's rule, or None if a distance is missing."""
        if rule == "direct" and self.direct_mm is not None:
            return float(DIRECT_PATH_FACTOR * Decimal(str(self.direct_mm)))
        if rule == "subtracted" and self.notch_to_femoral_mm and self.notch_to_carotid_mm:
            return self.notch_to_femoral_mm - self.notch_to_carotid_mm
        return self.given_path_mm if rule == "given" else None


class Consent(Tracked):
    subject = models.ForeignKey(Subject, models.PROTECT, related_name="consents")
    form = models.ForeignKey(ConsentForm, models.PROTECT, related_name="+")
    signed_on = models.DateField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.subject}, {self.form}"
