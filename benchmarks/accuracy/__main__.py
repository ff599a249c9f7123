import argparse
from importlib.util import find_spec

from benchmarks.accuracy import (
    cuff_pressure,
    heart_sounds,
    known_delays,
    pulse_beats,
    r_peaks,
    records,
    virtual_subjects,
)

REPORTS = {
    "ecg": r_peaks.report,
    "heart-sounds": heart_sounds.report,
    "pulse-beats": pulse_beats.report,
    "virtual-subjects": virtual_subjects.report,
    "known-delays": known_delays.report,
    "korotkoff": cuff_pressure.report_korotkoff,
    "oscillometric": cuff_pressure.report_oscillometric,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.accuracy",
        description="Print every signal method's accuracy beside its peers.",
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(REPORTS)}")
    parser.add_argument("--tuning", action="store_true", help="leave the held-out records unseen")
    parser.add_argument("--no-peers", action="store_true", help="skip SleepECG and NeuroKit2")
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in REPORTS]:
        parser.error(f"there is no part {unknown[0]!r}; allowed: {', '.join(REPORTS)}")
    if not records.DATA.is_dir():
        parser.error(f"the public test data is missing from {records.DATA.resolve()}")
    with_peers = not args.no_peers and all(map(find_spec, ("sleepecg", "neurokit2")))
    if not (with_peers or args.no_peers):
        print("The peers are left out. Install the `benchmarks` extra to include them.\n")
    splits = [records.TUNING] if args.tuning else [records.TUNING, records.HELD_OUT]
    for part in args.parts or REPORTS:
        REPORTS[part](splits, with_peers)
        print()


if __name__ == "__main__":
    main()
