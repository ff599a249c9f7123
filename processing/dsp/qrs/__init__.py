"""The stages of the R-peak detector; `processing.dsp.ecg` is the way in."""
