"""Spells out the characters that a terminal's encoding lacks, such as € in Latin-1."""

import codecs
import io
import sys
import unicodedata

ERRORS = "anmctl.spell"
"""The name of the error handler, for `str.encode` and for streams."""

_SPELLINGS = {
    "€": "EUR", "×": "x", "−": "-", "–": "-", "—": "-", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "←": "<-",
    "·": ".", "’": "'", "°": " deg", "µ": "u", "²": "^2", "Δ": "delta ",
}  # fmt: skip


def spell_out_on_streams() -> None:
    """Whatever prints, the help included, can then no longer fail on a character."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=ERRORS)


def spelt_for(encoding: str, text: str) -> str:
    return text.encode(encoding, ERRORS).decode(encoding)


def _spell(character: str) -> str:
    """A word for a sign, a letter without its accent, or else the character's number."""
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return _SPELLINGS.get(character) or (unaccented or character.encode("ascii", "backslashreplace")).decode()


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


codecs.register_error(ERRORS, _handle)
