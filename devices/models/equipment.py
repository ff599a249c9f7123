"""A kind of device, its physical units, its cuffs and its calibrations."""

from datetime import date

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from audit.models import Tracked

_LIMB_CM = [MinValueValidator(3), MaxValueValidator(90)]
LONGEST_DELAY_MS = 500


class DeviceModel(Tracked):
    manufacturer = models.CharField(max_length=100, blank=True)
    name = models.CharField("model", max_length=100)
    profile = models.CharField("capture profile", max_length=60, blank=True)

    def __str__(self) -> str:
        return f"{self.manufacturer} {self.name}".strip()


class DeviceUnit(Tracked):
    model = models.ForeignKey(DeviceModel, models.PROTECT, related_name="units")
    serial_number = models.CharField(max_length=100)
    firmware_version = models.CharField(max_length=100, blank=True)
    delays_ms = models.JSONField(default=dict, blank=True)
    """Bench-measured front-end delays by channel name; they override the profile's."""

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        firmware = f", firmware {self.firmware_version}" if self.firmware_version else ""
        return f"{self.serial_number}{firmware}"

    def clean(self) -> None:
        if not isinstance(self.delays_ms, dict) or not all(
            isinstance(delay, int | float) and abs(delay) <= LONGEST_DELAY_MS
            for delay in self.delays_ms.values()
        ):
            message = f"Give each channel a delay within ±{LONGEST_DELAY_MS} ms."
            raise ValidationError({"delays_ms": message})

    def calibration_due_on(self, day: date) -> date | None:
        """The due date set by the last calibration up to `day`, if there is one."""
        earlier = [each for each in self.calibrations.all() if each.performed_on <= day]
        return earlier[-1].due_on if earlier else None


class Cuff(Tracked):
    model = models.ForeignKey(DeviceModel, models.PROTECT, related_name="cuffs")
    name = models.CharField(max_length=50)
    lowest_cm = models.FloatField("smallest arm (cm)", validators=_LIMB_CM)
    highest_cm = models.FloatField("largest arm (cm)", validators=_LIMB_CM)

    class Meta:
        ordering = ["lowest_cm", "id"]
        constraints = [models.UniqueConstraint(fields=["model", "name"], name="one_cuff_a_name")]

    def __str__(self) -> str:
        return f"{self.name} ({self.lowest_cm:g}-{self.highest_cm:g} cm)"

    def clean(self) -> None:
        if self.lowest_cm and self.highest_cm and self.lowest_cm >= self.highest_cm:
            raise ValidationError({"highest_cm": "The maximum must be greater than the minimum."})

    def fits(self, arm_cm: float) -> bool:
        return self.lowest_cm <= arm_cm <= self.highest_cm


class Calibration(Tracked):
    unit = models.ForeignKey(DeviceUnit, models.PROTECT, related_name="calibrations")
    performed_on = models.DateField()
    due_on = models.DateField("next due on")
    certificate = models.CharField("certificate or method", max_length=200, blank=True)

    class Meta:
        ordering = ["performed_on", "id"]

    def __str__(self) -> str:
        return f"calibration of {self.performed_on}"

    def clean(self) -> None:
        if self.performed_on and self.due_on and self.due_on <= self.performed_on:
            raise ValidationError({"due_on": "The due date must be after the date of calibration."})
