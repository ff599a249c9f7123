"""A seeded fuzz of our own text parsers: a damaged file is read, or refused for a stated cause."""

import random

import pytest

from common.errors import InputError
from tests.processing.formats.test_columns import PLAIN
from tests.processing.formats.test_logs import PUTTY, nrf_log

SEEDS = {
    "columns": PLAIN[:300],
    "clock": "ecg;time\n" + "".join(f"{n % 5},5;10:00:00.{8 * n:03}\n" for n in range(12)),
    "putty": PUTTY + "".join(f"{400 * n},{n},{9000 + n}\n" for n in range(20)),
    "nrf": nrf_log([1, 1.06]),
    "labchart": "Interval=\t1 ms\nChannelTitle=\tA\tB\n0\t1\t2\t#* x\n0.001\t3\t4\n" * 2,
}
PIECES = [*'0\n\r,;\t "\0.:#²٣', "-1", "99999999", "1e308", "1e-300", "nan", "inf", ""]


@pytest.mark.parametrize("kind", SEEDS)
def test_no_damage_reaches_the_last_resort(read, kind):
    chance = random.Random(kind)
    for _ in range(150):
        text = SEEDS[kind]
        for _ in range(chance.choice([1, 3])):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(PIECES) + text[at + chance.randrange(4) :]
        try:
            assert read(text, rate_hz=100).channels
        except InputError as error:
            assert str(error).startswith("signal.csv")
            assert error.__cause__ is None, text
