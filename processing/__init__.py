"""Recordings and their analysis.

uploads/     uploading recordings
recordings/  listing, downloading and voiding them
analyses/    running a method and saving its result
review/      looking at signals and correcting beat marks
reruns/      analysing a whole study again
live/        live capture
jobs/        background jobs
dsp/         signal methods (no Django)
formats/     readers of recording formats (no Django)
"""

import common  # noqa: F401  (keeps old import paths working)
