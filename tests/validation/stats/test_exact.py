from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from validation.stats.exact import exact, root_half_up, round_half_up, show, show_beside


def test_decimals_and_their_means_are_recovered():
    assert exact(8.3) - exact(7.8) == Fraction(1, 2) != 8.3 - 7.8
    assert exact((6.1 + 6.2 + 6.7) / 3) == Fraction(19, 3)


@given(st.decimals(-999, 999, places=4), st.integers(0, 3))
def test_rounding_agrees_with_the_decimal_module(value, decimals):
    expected = value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    assert round_half_up(exact(float(value)), decimals) == expected


@pytest.mark.parametrize(("nudge", "expected"), [(-1, "8.0"), (0, "8.1"), (1, "8.1")])
def test_a_root_rounds_up_from_exactly_half(nudge, expected):
    square = Fraction("8.05") ** 2 + Fraction(nudge, 10**30)
    assert root_half_up(square, 1) == Fraction(expected)


def test_print_never_puts_a_value_on_a_limit_that_it_misses():
    assert show_beside(8.0004, 8, 1) == "8.0004"
    assert show_beside(-4.96, 5, 1) == "−4.96"
    assert show_beside(8, 8, 1) == "8.0"
    assert (show(5.05, 1), show(-0.04, 1), show(-2.25, 1)) == ("5.1", "0.0", "−2.3")
