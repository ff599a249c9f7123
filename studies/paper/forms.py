"""The grid in which a whole session is transcribed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

from django import forms

from common.forms import EDIT_REASONS, DateInput, ReasonForm, reason_field
from studies import times
from studies.form_extensions import ExtraFields
from studies.models import Session, StudyDevice
from studies.paper.rows import GridRow, columns_of, is_valid
from studies.paper.services import PaperAttempt, first_consent
from studies.protocols.definition import REFERENCE, TEST
from studies.readings.checks import Values
from studies.readings.unlikely import mean_values, unlikely_values, values_by_step
from studies.sessions.forms import CLOSING_REASONS, add_cuff_and_operators, initial_operators
from studies.sessions.progress import SessionProgress
from studies.sessions.services import CORRECTABLE_FIELDS

ATTEMPTS_PER_STEP = 3
MAX_FORM_FIELDS = 900
"""Django refuses a request with more than 1,000 fields."""


class GridForm(forms.Form):
    """`session` is unsaved if the grid is to open it. Steps that it has passed are left out."""

    visit_date = forms.DateField(widget=DateInput())
    revision = forms.IntegerField(widget=forms.HiddenInput)
    close = forms.BooleanField(label="Close the session after saving", required=False, initial=True)
    reason = reason_field(
        "If the session ended early, why?",
        CLOSING_REASONS,
        required=False,
        help_text="This is logged as a protocol deviation.",
    )

    def __init__(
        self,
        data: Any,
        session: Session,
        progress: SessionProgress,
        extra: ExtraFields[Session],
    ) -> None:
        super().__init__(data)
        self.session, self.progress = session, progress
        self.definition, self.site = session.protocol.definition, session.subject.site
        self.columns = columns_of(self.definition)
        self.attempts: list[tuple[GridRow, PaperAttempt]] = []
        self._add_visit_fields()
        self._heading_names = [n for n in self.fields if n not in ("revision", "close", "reason")]
        self._footer_names = [*extra.fields, "reason", "close"]
        self.extra = extra
        self.fields.update(extra.fields)
        self.rows = self._add_rows()

    def _add_visit_fields(self) -> None:
        session, visit_date = self.session, self.fields["visit_date"]
        visit_date.help_text = f"Times are local to {times.zone_of(self.site)}."
        if not self.is_bound:
            visit_date.widget.attrs["autofocus"] = True
        if any(slot.is_started for slot in self.progress.slots):
            self.initial["visit_date"], visit_date.disabled = session.day, True
        if session.pk is None:
            add_cuff_and_operators(self, session.subject, self.definition)
            self.initial |= initial_operators(session.subject, self.definition)
        if session.pk is None and self.definition.random_start:
            self.fields["starts_with"] = forms.ChoiceField(
                label="Device that measured first",
                choices=[("", "Choose"), (REFERENCE, "Reference"), (TEST, "Test device")],
            )
        for device in dict.fromkeys(slot.device for slot in self.progress.slots):
            if len(units := device.model.units.all()) > 1:
                label = f"Serial number of {device}"
                self.fields[_unit_field(device)] = forms.ModelChoiceField(units, label=label)

    def _add_rows(self) -> list[GridRow]:
        progress = self.progress
        slots = [
            slot
            for slot in progress.slots
            if not slot.is_settled and slot.state != "waiting" and slot not in progress.lapsed
        ]
        cells_per_row = len(self.columns) + 3
        room = max(1, (MAX_FORM_FIELDS - self.extra.input_count) // cells_per_row)
        attempts = max(1, min(ATTEMPTS_PER_STEP, room // max(1, len(slots))))
        self.is_truncated = len(slots) > room
        rows = [
            GridRow(
                self,
                slot,
                number,
                progress.spare_numbers.get(slot.step.name, 0),
                self.columns,
                self.definition.two_observers,
            )
            for slot in slots[:room]
            for number in range(1, attempts + 1)
        ]
        for row in rows:
            row.add_fields()
        return rows

    def heading_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._heading_names]

    def footer_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._footer_names]

    def session_details(self) -> dict[str, Any]:
        names = (*CORRECTABLE_FIELDS, "starts_with")
        return {name: value for name, value in self.cleaned_data.items() if name in names}

    def clean(self) -> None:
        day: date | None = self.cleaned_data.get("visit_date")
        for row in self.rows:
            if attempt := row.read(day, self.site):
                unit = self.cleaned_data.get(_unit_field(attempt.device))
                self.attempts.append((row, replace(attempt, unit=unit)))
        if self.errors:
            return
        settled = set()
        for row, attempt in self.attempts:
            if row.key in settled:
                self.add_error(
                    next(cell.name for cell in row.cells() if cell and cell.column),
                    f"The earlier attempt at {attempt.step} is valid, so it counts. Give the "
                    "cause that made it invalid in its row, or remove this repeat.",
                )
            elif is_valid(attempt):
                settled.add(row.key)

    def unlikely_values(self) -> Iterator[str]:
        day, consented_on = self.cleaned_data["visit_date"], first_consent(self.session.subject)
        if consented_on and day < consented_on:
            yield f"The visit on {day} was before the subject's consent on {consented_on}."
        for row, attempt in self.attempts:
            yield from (f"{row.title}: {text}" for text in self._unlikely_in(row, attempt))
        yield from self._times_out_of_order()
        yield from self.extra.unlikely_values(self)

    def confirmed_attempts(self) -> list[PaperAttempt]:
        """Each attempt, with a note of what the user confirmed about it."""
        return [
            replace(attempt, note=f"Confirmed as entered: {' '.join(texts)}" if texts else "")
            for row, attempt in self.attempts
            for texts in [list(self._unlikely_in(row, attempt))]
        ]

    def _unlikely_in(self, row: GridRow, attempt: PaperAttempt) -> Iterator[str]:
        others = self._values_by_step()
        for observer, values in attempt.values.items():
            for text in unlikely_values(self.definition, row.slot.step, values, others):
                yield f"Observer {observer}: {text}" if observer else text
        if attempt.cause and any(attempt.values.values()):
            yield f"These values will not count, because a cause is given (“{attempt.cause}”)."

    def _values_by_step(self) -> dict[str, Values]:
        stored = values_by_step(each for slot in self.progress.slots for each in slot.readings)
        return stored | {
            attempt.step: mean_values(list(attempt.values.values()))
            for _, attempt in self.attempts
            if is_valid(attempt)
        }

    def _times_out_of_order(self) -> Iterator[str]:
        first = self.cleaned_data.get("starts_with", self.session.starts_with)
        order = [step.name for step in self.definition.steps_starting_with(first)]
        timed = [(row, attempt.taken_at) for row, attempt in self.attempts if attempt.taken_at]
        timed.sort(key=lambda each: order.index(each[0].slot.step.name))
        for (before, earlier), (row, later) in pairwise(timed):
            is_same_step = row.slot.step == before.slot.step and row.key != before.key
            if later < earlier and not is_same_step:
                clock = times.format_time(later, self.site, with_date=False)
                yield f"{row.title}: The time {clock} is earlier than that of {before.title}."


def _unit_field(device: StudyDevice) -> str:
    return f"unit_{device.pk}"


class VisitDateForm(ReasonForm):
    visit_date = forms.DateField(widget=DateInput())
    reason = reason_field("Reason for change", EDIT_REASONS)
    field_order = ["visit_date"]
