"""1,000 thirty-second recordings through the queue, with one worker process and with two.

The two take turns in rounds, since a shared machine's speed drifts from minute to minute.
Without an argument it runs on SQLite. `redis` or `rabbitmq` runs it on a private PostgreSQL
with that broker, and a second argument changes the number of recordings.
"""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests import services
from tests.installation import Installation

RECORDINGS = 1000
ROUNDS = 5
MAX_OVERHEAD_MS = 50
MIN_SPEED_UP = 1.7
STACKS = {
    "embedded": (),
    "redis": (services.Postgres, services.Redis),
    "rabbitmq": (services.Postgres, services.RabbitMq),
}


def seconds_a_job(site: Installation, count: int, processes: int) -> float:
    """Fill the queue while no worker runs, then time how fast it empties."""
    study_id = site.call("tests.queue_load:fill_queue", count)
    worker = site.start("worker", "--recordings", processes, "--reports", 0)
    while site.call("tests.queue_load:is_busy"):
        assert worker.poll() is None, site.log.read_text()
        time.sleep(1)
    site.stop(worker)
    return site.call("tests.queue_load:seconds_a_job", study_id, count)


def one_round(site: Installation, count: int) -> list[float]:
    alone_s = site.call("tests.queue_load:seconds_without_queue")
    return [alone_s, *(seconds_a_job(site, count, processes) for processes in (1, 2))]


def main(stack_name: str = "embedded", count: str = str(RECORDINGS)) -> None:
    with ExitStack() as stack:
        parts = [stack.enter_context(kind()) for kind in STACKS[stack_name]]
        settings = {name: text for part in parts for name, text in part.settings.items()}
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        site = stack.enter_context(Installation(folder, **settings))
        site.call("pulsegrade.server:migrate")
        rounds_s = np.array([one_round(site, int(count) // ROUNDS) for _ in range(ROUNDS)])
    alone_s, one_s, two_s = rounds_s.mean(axis=0)
    print(f"{count} recordings of 30 s, {stack_name}; each was analysed exactly once")
    print(f"Reading and analysing alone  {1000 * alone_s:6.1f} ms a recording")
    print(f"One worker                   {1000 * one_s:6.1f} ms a job")
    print(f"Two workers                  {1000 * two_s:6.1f} ms a job")
    overhead_ms = 1000 * (one_s - alone_s)
    print(f"Overhead a job               {overhead_ms:6.1f} ms (under {MAX_OVERHEAD_MS})")
    print(f"Two workers against one      {one_s / two_s:6.2f} times (at least {MIN_SPEED_UP})")
    print(f"  in each round: {np.round(rounds_s[:, 1] / rounds_s[:, 2], 2)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
