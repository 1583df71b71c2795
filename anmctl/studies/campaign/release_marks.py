"""Tells which release began a results folder, and which did a run."""

from collections.abc import Mapping
from typing import Any


def is_first_release(manifest: Mapping[str, Any]) -> bool:
    """Whether the folder was begun before there was a safeguard. Every later manifest has the key, used or not."""
    return "safeguard" not in manifest["spec"]


def is_added_later(record: Mapping[str, Any]) -> bool:
    """Whether a finished run was done by a later release than the first."""
    return "safeguard_steps" in record
