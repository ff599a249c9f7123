import pytest
from django import forms

from common.forms import ReasonForm, submit

REASONS = ("Cuff slipped", "Cuff slipped twice")


@pytest.mark.parametrize(
    ("choice", "text", "reason"),
    [
        ("Cuff slipped twice", "", "Cuff slipped twice"),
        ("Cuff slipped", " at R2 ", "Cuff slipped: at R2"),
        ("", "Coughed", "Coughed"),
    ],
)
def test_a_reason_is_a_choice_or_text_or_both_and_is_shown_again(choice, text, reason):
    form = ReasonForm({"reason_choice": choice, "reason": text}, reasons=REASONS)
    assert submit(form, lambda data: data["reason"]) == reason
    html = str(form["reason"])
    assert f"\n{text.strip()}</textarea>" in html
    assert (f'"{choice}" selected' in html) == bool(choice)


def test_a_reason_cannot_be_left_out():
    form = ReasonForm({"reason_choice": "Not in the list", "reason": " "}, reasons=REASONS)
    assert form.errors == {"reason": ["Choose a reason or type one."]}


class WeightForm(forms.Form):
    weight = forms.IntegerField()

    def unlikely_values(self):
        if self.cleaned_data["weight"] > 200:
            yield f"A weight of {self.cleaned_data['weight']} kg is unusual."


def test_an_unlikely_value_is_saved_only_after_that_value_is_confirmed():
    def save(**data):
        form = WeightForm(data)
        return form, submit(form, lambda cleaned: cleaned["weight"])

    assert save(weight=80)[1] == 80
    form, saved = save(weight=210)
    assert saved is None and "A weight of 210 kg is unusual." in str(form)
    assert save(weight=310, confirmed=form.confirmation.digest)[1] is None
    assert save(weight=210, confirmed=form.confirmation.digest)[1] == 210
