import pytest

from studies.protocols.criteria import parse_limit


@pytest.mark.parametrize(
    ("criterion", "field", "met", "missed"),
    [
        ("Older than 12 years", "age", [12.5, 13], [9, 12]),
        ("25 years or older", "age", [25, 90], [24.9]),
        ("Aged 18 to 65.", "age", [18, 65.5], [17, 66]),
        ("age < 80", "age", [79], [80]),
        ("BMI of 30 or less", "bmi", [30], [30.1]),
        ("Arm circumference 22–42 cm", "arm_cm", [22, 42], [21.9, 42.1]),
        ("Weight at least 40 kg", "weight_kg", [40], [39]),
    ],
)
def test_a_stated_limit_is_checked(criterion, field, met, missed):
    limit = parse_limit(criterion)
    assert limit.field == field
    assert all(map(limit.is_met, met)) and not any(map(limit.is_met, missed))


@pytest.mark.parametrize(
    "criterion",
    [
        "Sinus rhythm",
        "Not older than 80 years",
        "Diabetes for over 5 years",
        "Over 30",
        "Weight > 90 lb",
    ],
)
def test_anything_else_is_left_to_the_user(criterion):
    assert parse_limit(criterion) is None
