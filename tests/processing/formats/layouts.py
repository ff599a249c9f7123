"""One signal, written as many programs write it. Each function follows a public description."""

import datetime as dt
import gzip
import io
import struct
from dataclasses import dataclass

import h5py
import numpy as np
from scipy.io import savemat

START = dt.datetime(2026, 2, 14, 10, 15, tzinfo=dt.UTC)
UNIX_S = int(START.timestamp())


@dataclass(frozen=True)
class Sampled:
    values: np.ndarray
    """NaN where a sample was lost."""
    rate_hz: float = 250
    late_s: float = 0.0

    @property
    def rows(self):
        """The index, time and value of each sample that arrived."""
        kept = np.flatnonzero(np.isfinite(self.values))
        return [(int(n), self.late_s + n / self.rate_hz, float(self.values[n])) for n in kept]

    def cells(self, gap=""):
        return [gap if np.isnan(value) else str(value) for value in self.values]


def sampled(rate_hz=250, count=1200, lost=(), seed=0):
    wave = np.sin(np.arange(count) / 9) + np.random.default_rng(seed).normal(0, 0.05, count)
    values = np.round(wave, 4)
    values[list(lost)] = np.nan
    return Sampled(values, rate_hz)


def lines(*parts):
    return "".join(
        f"{line}\n" for part in parts for line in ([part] if type(part) is str else part)
    )


def moment(seconds, form):
    return f"{START + dt.timedelta(seconds=seconds):{form}}"


def stamped(name, stamp):
    return lambda s: lines(f"{name},ecg", (f"{stamp(t)},{x}" for _, t, x in s.rows))


def counted(count):
    return lambda s: lines(
        f"# fs = {s.rate_hz}", "counter,ecg", (f"{count(n)},{x}" for n, _, x in s.rows)
    )


def acqknowledge(s):
    head = f"a.acq\n{1000 / s.rate_hz} msec/sample\n2 channels\nECG\nmV\nPulse\nVolts\nCH1\tCH2\t"
    count = len(s.values)
    return lines(head, f"{count}\t{count}\t", (f"{x}\t{n % 7}\t" for n, x in enumerate(s.cells())))


def apple_watch(s):
    head = f'Nazwa,X\nUrządzenie,"Watch6,2"\nCzęstotliwość,{s.rate_hz} herców\n\nJednostka,µV\n'
    return lines(head, (cell.replace(".", ",") for cell in s.cells()))


def arduino(s):
    rows = (f"{moment(t, '%H:%M:%S.%f')} -> ecg:{x},battery:3.7" for _, t, x in s.rows)
    return lines(rows)


def empatica(s):
    return lines(f"{UNIX_S}.000000", f"{s.rate_hz:.6f}", s.cells())


def labview_in_segments(s):
    head = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t"
    segment = f"\t\nChannels\t1\t\nDelta_X\t{1 / s.rate_hz}\t\nX_Value\tECG\tComment"
    rows = [f"{t:.6f}\t{x}" for _, t, x in s.rows]
    parts = (lines(segment, rows[start : start + 500]) for start in range(0, len(rows), 500))
    return lines(head) + "".join(parts).replace(".", ",")


def openbci(s):
    def arrival(n):  # in packets of eight
        return moment((n // 8 * 8 + 8) / s.rate_hz + n % 8 / 10_000, "%H:%M:%S.%f")

    head = f"%OpenBCI Raw EEG Data\n%Sample Rate = {s.rate_hz} Hz"
    return lines(head, (f"{n % 256}, {x}, 0.000, {arrival(n)}" for n, _, x in s.rows))


def oscilloscope(s):
    head = f"X,CH1,Start,Increment,\nSequence,Volt,-6.0e+00,{1 / s.rate_hz:.9e}"
    return lines(head, (f"{n},{x}," for n, x in enumerate(s.cells())))


def physionet_text(s):
    head = f"'sample interval','II'\n'{1 / s.rate_hz} sec','mV'"
    return lines(head, (f"{n},{x}" for n, x in enumerate(s.cells("-"))))


def shimmer(s):
    head = "Shimmer\tShimmer\nTimestamp\tECG LL-RA\nCAL\tCAL\nmSecs\tmVolts"
    return lines(head, (f"{1000 * t + 5000:.5f}\t{x}" for _, t, x in s.rows))


def seconds_and_fraction(s):
    rows = (f"{UNIX_S + int(t)},{round(t % 1 * 1e9)},{x}" for _, t, x in s.rows)
    return lines("secs,nsecs,ecg", rows)


def commas_for_both(s):
    return lines("time,ecg", (f"{t:.6f},{x:.4f}".replace(".", ",") for _, t, x in s.rows))


def mat(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def hdf5(fill, **options):
    with h5py.File(stream := io.BytesIO(), "w", **options) as file:
        fill(file)
    return stream.getvalue()


def mat_73(**variables):
    def fill(file):
        for name, value in variables.items():
            is_text = isinstance(value, str)
            array = np.array([*map(ord, value)], np.uint16) if is_text else np.array(value, float)
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    return b"MATLAB 7.3 MAT-file".ljust(512) + hdf5(fill, userblock_size=512)[512:]


def labchart_variables(s):
    count = len(s.values)
    return {
        "data": s.values, "datastart": 1, "dataend": count, "samplerate": s.rate_hz,
        "titles": "ECG", "unittext": "V", "unittextmap": 1,
    }  # fmt: skip


def hdf5_with_times(s):
    _, times, values = map(np.array, zip(*s.rows, strict=True))
    return hdf5(lambda file: file.update({"run/time": UNIX_S + times, "run/ecg": values}))


def hdf5_with_attribute(s):
    return hdf5(lambda f: f.create_dataset("ecg", data=s.values).attrs.create("fs", s.rate_hz))


def hdf5_with_fill_value(s):
    def fill(file):
        file["ecg"] = np.nan_to_num(s.values, nan=-9e9)
        file["ecg"].attrs.update({"_FillValue": -9e9, "sample_rate": f"{s.rate_hz} Hz"})

    return hdf5(fill)


def tdms(s):
    from nptdms import ChannelObject, TdmsWriter

    start = np.datetime64(moment(s.late_s, "%Y-%m-%dT%H:%M:%S.%f"))
    about = {"wf_increment": 1 / s.rate_hz, "wf_start_time": start, "unit_string": "Volts"}
    with TdmsWriter(stream := io.BytesIO()) as writer:
        for part in np.array_split(s.values, 3):
            writer.write_segment([ChannelObject("Run 1", "ECG", part, about)])
    return stream.getvalue()


def xdf(*streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, s in enumerate(streams, 1):
        about = (
            f"<info><name>ECG{number}</name><type>ECG</type><channel_count>1</channel_count>"
            f"<nominal_srate>{s.rate_hz}</nominal_srate><channel_format>double64</channel_format>"
            "</info>"
        )
        samples = b"".join(struct.pack("<Bdd", 8, 5000 + t, x) for _, t, x in s.rows)
        data += chunk(2, struct.pack("<I", number) + about.encode())
        data += chunk(3, struct.pack("<IBI", number, 4, len(s.rows)) + samples)
    return data


TEXT = {
    "seconds": stamped("time_s", lambda t: f"{t:.6f}"),
    "Unix seconds": stamped("timestamp", lambda t: f"{UNIX_S + t:.6f}"),
    "Unix milliseconds": stamped("timestamp", lambda t: f"{(UNIX_S + t) * 1000:.3f}"),
    "Unix microseconds": stamped("ts", lambda t: UNIX_S * 10**6 + round(t * 1e6)),
    "Unix nanoseconds": stamped("time", lambda t: UNIX_S * 10**9 + round(t * 1e9)),
    "32-bit microseconds": stamped("micros", lambda t: (round(t * 1e6) - 10**6) % 2**32),
    "ISO times": stamped("Time", lambda t: moment(t + 3600, "%Y-%m-%dT%H:%M:%S.%f+01:00")),
    "month names": stamped("Time", lambda t: moment(t, "%d-%b-%Y %H:%M:%S.%f")),
    "twelve hours": stamped("Time", lambda t: moment(t + 6299, "%m/%d/%Y %I:%M:%S.%f %p")),
    "past midnight": stamped("Time", lambda t: moment(t + 49_499, "%H:%M:%S.%f")),
    "pandas durations": stamped("Time", lambda t: f"0 days 00:00:{t:09.6f}"),
    "clock named in Finnish": stamped("Aika", lambda t: f"{t:.6f}"),
    "hours": stamped("Time (h)", lambda t: f"{t / 3600:.10f}"),
    "unnamed timer behind": lambda s: lines(
        f"fs={s.rate_hz}", (f"{x},{1000 + 4 * n}" for n, _, x in s.rows)
    ),
    "8-bit counter": counted(lambda n: (n + 200) % 256),
    "counter to 200": counted(lambda n: n % 201),
    "hexadecimal counter": counted(lambda n: f"0x{n % 256:02X}"),
    "falling counter": counted(lambda n: (9 - n) % 256),
    "one column": lambda s: lines(f"Sample rate: {s.rate_hz} Hz", "ecg", s.cells()),
    "rates under names": lambda s: lines(
        f"ecg,x\n{s.rate_hz} Hz,{s.rate_hz} Hz\nmV,V", (f"{x},1" for x in s.cells("-nan(ind)"))
    ),
    "code for gaps": lambda s: lines(f"fs={s.rate_hz}", s.cells("-32768")),
    "closing text": lambda s: TEXT["seconds"](s) + "\nEnd of recording\nMean,0.05\n",
    **{
        write.__name__: write
        for write in (
            acqknowledge, apple_watch, arduino, commas_for_both, empatica, labview_in_segments,
            openbci, oscilloscope, physionet_text, seconds_and_fraction, shimmer,
        )
    },
}  # fmt: skip
BINARY = {
    "gzip": lambda s: gzip.compress(TEXT["seconds"](s).encode()),
    "AcqKnowledge MAT": lambda s: mat(
        data=s.values[:, None], isi=1000 / s.rate_hz, isi_units="ms", labels="ECG", units="mV"
    ),
    "Spike2 MAT": lambda s: mat(
        Ch1={"title": "ECG", "interval": 1 / s.rate_hz, "units": "V", "values": s.values}
    ),
    "LabChart MAT": lambda s: mat(**labchart_variables(s)),
    "LabChart MAT 7.3": lambda s: mat_73(**labchart_variables(s)),
    "MAT 7.3": lambda s: mat_73(ecg=s.values, fs=s.rate_hz),
    **{
        write.__name__: write
        for write in (hdf5_with_times, hdf5_with_attribute, hdf5_with_fill_value, tdms, xdf)
    },
}
