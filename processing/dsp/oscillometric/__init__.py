"""Blood pressure from the cuff's own oscillations, by the maximum amplitude rule.

Mean pressure lies at the peak of the envelope; SBP and DBP lie where it has fallen to set
fractions of that peak. The cuff may deflate steadily, deflate in steps, or inflate slowly. Beats
are found by their upstrokes and trusted for their likeness, so the rhythm may be irregular.
"""

from processing.dsp.oscillometric.method import METHOD

__all__ = ["METHOD"]
