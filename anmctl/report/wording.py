"""Names and numbers as tables and figures show them."""

import math
import re
from collections.abc import Sequence

MISSING = "–"
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str, limit: int | None = None) -> str:
    """Control characters spelt out, and the middle left out of text that is longer than `limit`."""
    text = _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)
    if limit is None or len(text) <= limit:
        return text
    return f"{text[: limit // 2]}…{text[len(text) - (limit - 1) // 2 :]}"


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, down to thousandths, with no exponent: 12,345 or 1.23 or 0.012."""
    if not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if abs(value) < 0.0005:
        return f"{value:.0e}"
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{min(max(decimals, 0), 3)}f}"


def rounded_down(value: float, digits: int = 3) -> str:
    """Show a size in MW that must not be exceeded. It has so many digits, down to units of 10 W."""
    if not 0 < value < math.inf:
        return number(value)
    decimals = min(max(digits - 1 - math.floor(math.log10(value)), 0), 5)
    shown = math.floor(value * 10**decimals + 1e-9) / 10**decimals
    return f"{shown:,.{decimals}f}" if shown else "0"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def joined(items: Sequence[str], most: int = 6) -> str:
    """As in `a, b and c`, or `a, b and 7 more`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def euros(value: float) -> str:
    value = value if round(value, 3) else 0
    return f"{'−' if value < 0 else ''}€{number(abs(value))}"


def in_hours(value: float) -> str:
    """As in `1 hour`, `2.25 hours` or `1,138 hours`."""
    shown = number(value)
    shown = shown.rstrip("0").removesuffix(".") if "." in shown else shown
    return f"{shown} hour{'s' * (shown != '1')}"


def percent(value: float) -> str:
    return "under 0.01%" if 0 < value < 0.01 else f"{number(value, 2)}%"
