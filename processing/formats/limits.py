"""How large a recording may be. docs/operating/limits.md states these."""

MAX_BYTES = 2 * 2**30
MAX_CHANNELS = 512
MAX_SAMPLES = 2**30
MAX_GAP_SAMPLES = 2**26
MAX_RATE_HZ = 1e6
MAX_WHOLE_FILE_BYTES = 2**29
"""For MAT and Biopac, whose libraries read a file in one piece."""
MAX_HEADER_BYTES = 2**20
MAX_LINE_CHARACTERS = 2**17
MAX_FILES = 5_000
