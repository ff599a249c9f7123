"""The dossier: one ZIP file from which anyone can check a report. No Django."""

import warnings

# pyHanko names DSA keys when it is imported, though none is used here.
warnings.filterwarnings("ignore", "DSA is deprecated", module=r"pyhanko")
