"""Tells the name in a column's title from the words around it, as in `Farm_2 reactive (kvarh)`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

Words = tuple[str, ...]

_ACTIVE_UNITS = {f"{prefix}w{hours}" for prefix in ("", "k", "m", "g") for hours in ("", "h")}
_REACTIVE_UNITS = {f"{prefix}var{hours}" for prefix in ("", "k", "m") for hours in ("", "h")}
_UNITS = _ACTIVE_UNITS | _REACTIVE_UNITS
_REACTIVE = {"q", "reactive", *_REACTIVE_UNITS}
_CONSUMING = {"load", "demand", "consumption", "import", "offtake"}
_GENERATING = {"generation", "production", "export", "injection", "output", "pv", "solar", "wind"}
_NO_PART_OF_A_NAME = {"p", "active", "power", "energy", "in"} | _UNITS | _REACTIVE | _CONSUMING | _GENERATING

_WORD = re.compile(r"\d+|[^\W\d_]+")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Reading(NamedTuple):
    """One way to read a title."""

    name: Words
    is_reactive: bool
    generates: bool | None  # None if no word tells


def words_of(text: str) -> Words:
    """Runs of letters or of digits, so that `Load_1`, `load 1` and `LOAD1` are alike."""
    return tuple(_WORD.findall(unicodedata.normalize("NFKC", text).casefold()))


def names_reactive_power(title: str) -> bool:
    """Whether the words around a name say so."""
    words = words_of(title)
    return words == ("q",) or "reactive" in words or any(reading.is_reactive for reading in readings_of(title))


@lru_cache(maxsize=20_000)  # each row of a map is tried on every column
def readings_of(title: str) -> tuple[Reading, ...]:
    """The title as a name, and less each run of words at its ends that say only what was measured."""
    words = words_of(_BRACKETS.sub(_unit_alone, title))
    telling = [place for place, word in enumerate(words) if word not in _NO_PART_OF_A_NAME]
    last_start = telling[0] if telling else len(words) - 1
    first_end = telling[-1] + 1 if telling else 1
    readings = []
    for start in range(last_start + 1):
        for end in range(max(first_end, start + 1), len(words) + 1):
            around = {*words[:start], *words[end:]}
            consumes = bool(around & _CONSUMING)
            generates = bool(around & _GENERATING)
            role = None if consumes == generates else generates
            readings.append(Reading(words[start:end], bool(around & _REACTIVE), role))
    return tuple(readings)


def _unit_alone(brackets: re.Match[str]) -> str:
    """`(kWh per 30 min)` counts as `kWh`. Other brackets are part of the name."""
    words = words_of(brackets[1])
    return f" {words[0]} " if words and words[0] in _UNITS else brackets[0]
