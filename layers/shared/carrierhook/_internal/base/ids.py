"""Ids: made from content, or at random."""

import hashlib
import os
from typing import Any

from carrierhook._internal.base.text import dump_json


def content_id(*content: Any) -> str:
    return hashlib.sha256(dump_json(content, sort_keys=True).encode()).hexdigest()[:32]


def unique_id() -> str:
    return os.urandom(16).hex()
