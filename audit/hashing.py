"""How entries of the trail are hashed. No Django, so that a dossier can be checked anywhere."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

FIRST_HASH = "0" * 64


def entry_hash(content: Mapping[str, Any]) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
