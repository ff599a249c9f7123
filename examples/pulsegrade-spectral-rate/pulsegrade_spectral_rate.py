"""An example plug-in: heart rate as the strongest frequency in a pulse recording."""

import numpy as np

from pulsegrade import ChannelRole, Findings, Inputs, Method, Parameter, UnusableError

MIN_DURATION_S = 8
MIN_PEAK_OVER_MEDIAN = 5


def spectral_rate(inputs: Inputs) -> Findings:
    pulse = inputs.channels["pulse"][0]
    if pulse.duration_s < MIN_DURATION_S:
        raise UnusableError(f"the recording is shorter than {MIN_DURATION_S} s")
    if np.isnan(pulse.samples).any():
        raise UnusableError("the recording has gaps")

    tapered = (pulse.samples - pulse.samples.mean()) * np.hanning(len(pulse.samples))
    padded_length = 16 * len(tapered)
    rates_bpm = 60 * np.fft.rfftfreq(padded_length, 1 / pulse.rate_hz)
    in_band = (rates_bpm >= 30) & (rates_bpm <= inputs.number("max_bpm"))
    spectrum = np.abs(np.fft.rfft(tapered, padded_length))[in_band]
    if spectrum.max() <= MIN_PEAK_OVER_MEDIAN * np.median(spectrum):
        raise UnusableError("no frequency stands out")
    return Findings(values={"heart_rate_bpm": rates_bpm[in_band][spectrum.argmax()]})


METHOD = Method(
    name="spectral-rate",
    version="1",
    title="Heart rate from the spectrum of a pulse",
    roles=(ChannelRole("pulse"),),
    run=spectral_rate,
    parameters=(Parameter("max_bpm", "Highest heart rate (bpm)", 200, lowest=60, highest=260),),
    measures=("pulse",),
)
