"""Forms for entering and editing readings."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

from django import forms

from common.forms import CorrectionForm, as_typed, reason_field
from studies import times
from studies.counting import OBSERVERS
from studies.measures import MEASURES, problems_with
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import Definition
from studies.readings.fields import measure_field
from studies.readings.unlikely import unlikely_values, values_by_step
from studies.sessions.progress import SessionProgress, Slot, progress_of
from studies.time_fields import NOW, SiteTimeField

_DISTURBANCES = (
    "The subject moved or talked",
    "Irregular heart rhythm",
    "The cuff or sensor was loose or misplaced",
)
REPEAT_REASONS = (*_DISTURBANCES, "The measurement was interrupted")
DEVICE_FAILURES = ("Device error", *_DISTURBANCES, "The step was skipped")
OBSERVER_FAILURES = ("Korotkoff sounds were not audible", *_DISTURBANCES, "The step was skipped")
VOID_REASONS = ("Entered for the wrong subject", "Entered at the wrong step", "Entered twice")
MAX_FAILURE_LENGTH = 200


def offered_measures(definition: Definition) -> list[str]:
    """Heart rate and pressure go with a PWV, so that drift between measurements can be judged."""
    context = ("pulse", "sbp", "dbp") if definition.needs_path else ("pulse",)
    return list(dict.fromkeys((*definition.measures, *context)))


class _ValuesForm(forms.Form):
    """Checks the ranges first, so that nobody is asked to confirm an impossible value."""

    prefixes: Mapping[str, str] = {"": ""}
    """The prefix of each reading's field names, with the prefix of their labels."""

    def values(self, prefix: str = "") -> Mapping[str, float]:
        return take_values(dict(self.cleaned_data), prefix)

    def clean(self) -> None:
        for prefix in self.prefixes:
            for key, problem in problems_with(self.values(prefix)).items():
                self.add_error(prefix + key, f"{problem}.")

    def add_unit_field(self, device: StudyDevice) -> None:
        if len(units := device.model.units.all()) > 1:
            self.fields["unit"] = forms.ModelChoiceField(units, label="Serial number")


class EntryForm(_ValuesForm):
    """One attempt at one step. `visible` is the session's readings that the user may see."""

    def __init__(
        self,
        data: Any,
        session: Session,
        slot: Slot,
        both_observers: bool,
        visible: Iterable[Reading] = (),
        progress: SessionProgress | None = None,
    ) -> None:
        super().__init__(data, initial={"attempt": slot.next_attempt})
        self.session, self.slot, self.visible = session, slot, visible
        self.progress = progress or progress_of(session)
        definition = session.protocol.definition
        if both_observers:
            self.prefixes = {f"{letter}_": f"Observer {letter}: " for letter in OBSERVERS}
        for prefix, label in self.prefixes.items():
            for key in definition.measures if both_observers else offered_measures(definition):
                self.fields[prefix + key] = measure_field(
                    key, required=key in definition.measures, name_prefix=prefix, label_prefix=label
                )
        if not self.is_bound:
            next(iter(self.fields.values())).widget.attrs["autofocus"] = True
        self.add_unit_field(slot.device)
        if "unit" in self.fields:
            used = (r for r in session.readings.order_by("-pk") if r.device_id == slot.device.pk)
            self.initial["unit"] = next((each.unit_id for each in used if each.unit_id), None)
        self._add_time_fields()
        if slot.is_settled:
            # The service requires it, after checking that nobody else has just entered this step.
            self.fields["repeat_reason"] = reason_field(
                "Why is the earlier measurement invalid?", REPEAT_REASONS, required=not data
            )
        self.fields["attempt"] = forms.IntegerField(widget=forms.HiddenInput)

    def _add_time_fields(self) -> None:
        session, site = self.session, self.session.subject.site
        before, after = self.progress.neighbours(self.slot)
        day = times.local_date(before.taken_at, site) if before and before.taken_at else session.day
        is_late = self.slot in self.progress.lapsed
        needs_time = bool(is_late and after and after.taken_at)
        if is_late:
            hint = ""
        elif session.is_from_paper:
            hint = f" Type “{NOW}” at the bedside."
            if before and _was_entered_at_once(before):
                self.initial["taken_at"] = NOW
        else:
            hint = " Empty means now."
        self.fields["taken_at"] = SiteTimeField(
            site,
            day,
            label="Time measured",
            required=needs_time,
            help_text=f"On {day}, {times.zone_of(site)}.{hint}",
        )
        if is_late and after and not needs_time:
            self.fields["in_turn"] = forms.BooleanField(
                label=f"This was measured before {after.step}, and is only being entered late"
            )

    def clean(self) -> None:
        super().clean()
        self.cleaned_data.pop("in_turn", None)
        slot, is_current = self.slot, self.cleaned_data.get("attempt") == self.slot.next_attempt
        if is_current and self.progress.is_too_late(slot):
            self.add_error(None, f"{slot.step.name} cannot be repeated after a later step.")
        if slot in self.progress.lapsed and (problem := self._problem_with_order()):
            self.add_error("taken_at", f"{problem} A step measured out of order forms no pair.")

    def _problem_with_order(self) -> str:
        taken_at: datetime | None = self.cleaned_data.get("taken_at")
        before, after = self.progress.neighbours(self.slot)
        site = self.session.subject.site
        if taken_at and before and before.taken_at and taken_at < before.taken_at:
            return (
                f"This time is before {before.step} ({times.format_time(before.taken_at, site)})."
            )
        if taken_at and after and after.taken_at and taken_at > after.taken_at:
            return f"This time is after {after.step} ({times.format_time(after.taken_at, site)})."
        return ""

    def unlikely_values(self) -> Iterator[str]:
        if self.cleaned_data["attempt"] != self.slot.next_attempt:
            return  # It cannot be saved, and the service says why.
        definition, others = self.session.protocol.definition, values_by_step(self.visible)
        for prefix, label in self.prefixes.items():
            for text in unlikely_values(definition, self.slot.step, self.values(prefix), others):
                yield label + text
        if problem := self._problem_with_order():
            yield problem


def _was_entered_at_once(reading: Reading) -> bool:
    return bool(reading.taken_at and reading.entered_at - reading.taken_at < timedelta(seconds=5))


def entry_form(data: Any, session: Session, slot: Slot, both_observers: bool) -> forms.Form:
    """An `EntryForm` that compares the values with no other reading."""
    return EntryForm(data, session, slot, both_observers)


class NoReadingForm(forms.Form):
    attempt = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, data: Any, slot: Slot) -> None:
        super().__init__(data, initial={"attempt": slot.next_attempt}, auto_id="no_reading_%s")
        self.fields["failure"] = reason_field(
            "Why is there no reading?",
            OBSERVER_FAILURES if slot.needs_observers else DEVICE_FAILURES,
            help_text=""
            if slot.needs_observers
            else "Add the device's error code, if it shows one.",
        )


class ReadingCorrectionForm(_ValuesForm, CorrectionForm):
    def __init__(self, data: Any, reading: Reading, visible: Iterable[Reading] = ()) -> None:
        initial = {key: as_typed(value) for key, value in reading.values.items()}
        for name in ("revision", "taken_at", "failure"):
            initial[name] = getattr(reading, name)
        super().__init__(data, initial=initial | {"unit": reading.unit_id})
        self.reading, self.visible = reading, visible
        definition, site = reading.session.protocol.definition, reading.session.subject.site
        if reading.failure:
            self.fields["failure"] = forms.CharField(
                label="Why is there no reading?", max_length=MAX_FAILURE_LENGTH
            )
        else:
            for key in dict.fromkeys((*offered_measures(definition), *reading.values)):
                if key in MEASURES:
                    is_required = key in definition.measures and key in reading.values
                    self.fields[key] = measure_field(key, required=is_required)
        self.add_unit_field(reading.device)
        day = times.local_date(reading.taken_at, site) if reading.taken_at else reading.session.day
        self.fields["taken_at"] = SiteTimeField(
            site,
            day,
            label="Time measured",
            required=False,
            initial=reading.taken_at,
            help_text=f"On {day} unless you give a date, {times.zone_of(site)}.",
        )
        self.fields["reason"] = self.fields.pop("reason")

    def unlikely_values(self) -> Iterable[str]:
        definition = self.reading.session.protocol.definition
        step = definition.step(self.reading.step)
        if step is None or self.values() == self.reading.values:
            return ()
        return unlikely_values(definition, step, self.values(), values_by_step(self.visible))


def reading_correction_form(data: Any, reading: Reading) -> forms.Form:
    """A `ReadingCorrectionForm` that compares the values with no other reading."""
    return ReadingCorrectionForm(data, reading)


def take_values(data: dict[str, Any], prefix: str = "") -> Mapping[str, float]:
    """Remove the measures from a form's data, and return those that were filled in."""
    keys: Iterable[str] = [key for key in MEASURES if prefix + key in data]
    values = {key: data.pop(prefix + key) for key in keys}
    return {key: value for key, value in values.items() if value is not None}


def confirmation_note(form: forms.BaseForm) -> str:
    """What the user confirmed on this form, for the audit trail."""
    confirmation = getattr(form, "confirmation", None)
    texts = list(confirmation.warnings) if confirmation else []
    if "in_turn" in form.fields:
        texts.append(f"{form.fields['in_turn'].label}.")
    return f"Confirmed as entered: {' '.join(texts)}" if texts else ""
