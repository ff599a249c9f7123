"""SBP and DBP from a microphone under a deflating cuff.

Departures from the prototype: its band is one of four that are tried; the threshold follows the
peaks of the quietest seconds instead of five times the SD after the pump, so pedalling raises it
and a quiet room lowers it; false sounds are dropped by the intervals to their neighbours, which
needs four sounds instead of nine and bridges an auscultatory gap; and each sound is then judged
against the level and shape of the run.
"""

from processing.dsp.korotkoff.method import METHOD

__all__ = ["METHOD"]
