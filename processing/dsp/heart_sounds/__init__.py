"""S1 and S2 on one to four microphones, with or without an ECG.

Departures from the prototype, which took the largest peaks in windows set by the ECG and by a
formula for systole: four band envelopes give each frame's evidence for S1 and S2, and a duration
model picks the sequence (the idea of Springer et al. 2016, with the sounds as points and a search
over rhythms, which also tests the rate against half and double). Systole is learnt from the
recording, so the subject's sex is not needed. The band is 20-400 Hz, a mark is a sound's centre,
and the SD that drops outliers is a robust one.
"""

from processing.dsp.heart_sounds.method import METHOD

__all__ = ["METHOD"]
