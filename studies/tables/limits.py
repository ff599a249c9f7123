"""How large a table may be. docs/operating/limits.md states these."""

MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 25_000_000
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 2**30
MAX_ROWS_ABOVE_HEADER = 100
MAX_PROBLEMS = 1_000
