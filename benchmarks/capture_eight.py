"""Eight captures at once into one embedded server, each from its own pseudo-terminal.

Two are `multi-sensor`, the heaviest stream. Needs the dev extra.
"""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.processing.live.station import Station, result_of, simulator

PROFILES = ["dual-tonometer"] * 6 + ["multi-sensor"] * 2
SECONDS = 30


def main() -> int:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        station = stack.enter_context(Station(folder, sessions=len(PROFILES)))
        transits_ms = [60 + 5 * number for number in range(len(PROFILES))]
        ports = [
            stack.enter_context(simulator(f"--profile {profile} --transit-ms {transit_ms}"))
            for profile, transit_ms in zip(PROFILES, transits_ms, strict=True)
        ]
        started = time.monotonic()
        captures = [
            stack.enter_context(station.capture(port, profile, session, f"--seconds {SECONDS}"))
            for session, (port, profile) in enumerate(zip(ports, PROFILES, strict=True), 1)
        ]
        results = [result_of(capture) for capture in captures]
        spent_s = time.monotonic() - started
        lost = sum(result["lost_frames"] + result["overruns"] for result in results)
        whole = sum(
            result["seconds"] == SECONDS
            and station.stored_journal(session) == Path(result["journal"]).read_bytes()
            for session, result in enumerate(results, 1)
        )
        readings = station.readings(len(PROFILES))
    error_ms = max(
        abs(each["ptt"] - true) for each, true in zip(readings, transits_ms, strict=True)
    )
    print(f"{len(PROFILES)} captures of {SECONDS} s were stored {spent_s:.1f} s after the start")
    print(f"lost frames {lost} (target 0); stored whole, byte for byte: {whole} of {len(PROFILES)}")
    print(f"largest error of a transit time {error_ms:.2f} ms (target 1)")
    return int(lost > 0 or whole < len(PROFILES) or error_ms > 1)


if __name__ == "__main__":
    sys.exit(main())
