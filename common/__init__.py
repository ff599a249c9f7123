"""What every app shares.

errors.py        the errors whose messages are written for users
forms.py         form pages; listing.py does list pages
routes.py        helpers for each feature's urls.py
isolation.py     running a third-party parser in its own process
static/          style sheets and scripts
_moved_names.py  the old import paths that still work
"""

from common import _old_imports

_old_imports.install()
