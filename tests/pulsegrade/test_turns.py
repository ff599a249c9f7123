from threading import Event, Thread

import pytest

from pulsegrade._turns import Turns
from tests.installation import wait_until

NEVER_S = 3600


def test_requests_are_served_one_at_a_time_in_the_order_of_arrival():
    turns, served = Turns(NEVER_S), []

    def request(number):
        with turns.turn():
            served.append(number)

    threads = [Thread(target=request, args=[number], daemon=True) for number in range(4)]
    with turns.turn():
        for count, thread in enumerate(threads, 1):
            thread.start()
            wait_until(lambda count=count: len(turns._waiting) == count, "a place in the queue")
        assert served == []
    for thread in threads:
        thread.join(60)
    assert served == [0, 1, 2, 3]


def test_a_request_that_takes_long_does_not_hold_up_the_next():
    turns, served = Turns(0.01), Event()

    def request():
        with turns.turn():
            served.set()

    with turns.turn():
        Thread(target=request, daemon=True).start()
        assert served.wait(60)


def test_a_request_that_fails_gives_up_its_turn():
    turns = Turns(NEVER_S)
    with pytest.raises(ZeroDivisionError), turns.turn():
        raise ZeroDivisionError
    assert turns._holder is None
