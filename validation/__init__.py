"""Results and reports.

results/      gradings, statistics and pairs
reports/      issuing and signing reports
rules/        choosing standards and checking their rules
recruitment/  the recruitment board, bedside advice and planning
standards/    one module for each standard (no Django)
stats/        agreement statistics (no Django)
snapshot/     a study's data at one moment, and its results (no Django)
document/     the report's content and its PDF (no Django)
dossier/      writing and verifying dossiers (no Django)
"""

import common  # noqa: F401  (keeps old import paths working)
