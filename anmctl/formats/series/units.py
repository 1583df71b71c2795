"""Units of power and of energy, and how they are spelt in the names of columns."""

import re
import unicodedata
from typing import NamedTuple

from anmctl.arrays import Floats

_EXPONENTS = {"m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_BASES = {"w": "W", "watt": "W", "watts": "W", "var": "var", "va": "VA"}
_PREFIX_WORDS = {"kilo": "k", "mega": "M", "giga": "G"}
_UNIT = re.compile(
    r"""(?: (?<![^\W_]) | (?<=[a-z])(?=[KMG]W|kW) )  # a word of its own, or the end of one such as loadMW
        (?i: (?: (?P<prefix>kilo|mega|giga|[kmgt]) (?:(?<=[ko])\ )? )?  # k Wh, but not the T of tariff T Wh
             (?P<base>watts?|w|var|va) (?P<hours>[-·. ]?hours?|[·.]?hr?|\ h\b)? )
        (?![^\W_])
        (?i: \s*(?:/|per\b)\s* (?: (?P<hourly>h|hr|hour) | hh|half.?hour|interval|step|period|\d+\s*min\w* )\b )?""",
    re.VERBOSE,
)
_IS_A_DIVISOR = re.compile(r"(/|(?<![a-z])(per|eur|euros?|usd|gbp|aud|chf|ct|cents?)|[€$£])[\s_]*$", re.IGNORECASE)
_IS_DIVIDED = re.compile(r"[\s_]*(/|per(?![a-z])|[ .·]?m\^?-?[2²⁻]|sqm)", re.IGNORECASE)
_IS_A_PRICE = re.compile(r"price|prix|preis|prijs|cost", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_SAYS_POWER = re.compile(
    r"power|load|demand|output|consum|product|generat|import|export|leistung|puissance|vermogen|\b(p|q|in|en|ac|dc)\b",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(r".*[/%°€$£].*|m3|m³|k?v|k?a|hz|p\.?u\.?|k?wp|h?pa", re.IGNORECASE)


class Unit(NamedTuple):
    """Such as kWh: 10³ of the base W, times hours."""

    prefix: str
    base: str  # W, var or VA
    is_energy: bool

    @property
    def name(self) -> str:
        return f"{self.prefix}{self.base}{'h' * self.is_energy}"

    def is_like(self, other: "Unit") -> bool:
        """Whether only the prefixes differ."""
        return (self.base, self.is_energy) == (other.base, other.is_energy)

    def scaled(self, values: Floats, other: "Unit") -> Floats:
        """Values with this prefix, under the other's. It divides by 1000, since 0.001 is not exact."""
        exponent = _EXPONENTS[self.prefix] - _EXPONENTS[other.prefix]
        if not exponent:
            return values
        return values * 10.0**exponent if exponent > 0 else values / 10.0**-exponent


def pure_unit(text: str) -> Unit | None:
    """The unit of a text that is nothing else, as kWh or [MW] is."""
    found = _UNIT.fullmatch(unicodedata.normalize("NFKC", text).strip(" []()"))
    return _unit_of(found) if found else None


def units_in(text: str) -> list[Unit]:
    """The distinct units that stand anywhere in a text. Those of €/MWh, W/m² and the like do not count."""
    return list(dict.fromkeys(map(_unit_of, _mentions(text))))


def unit_in_name(name: str) -> Unit | None:
    """The one unit that a column's name states. What is in brackets comes first, as in `5 MW turbine (kW)`."""
    name = unicodedata.normalize("NFKC", name)
    bracketed = {unit for inside in _BRACKETS.findall(name) for unit in units_in(inside)}
    if bracketed or other_unit(name) or _IS_A_PRICE.search(name):
        return bracketed.pop() if len(bracketed) == 1 else None
    # A lone W or VA may be a zone or a state, unless the name speaks of power or is written as load_w.
    clear = {
        _unit_of(found)
        for found in _mentions(name)
        if found["prefix"]
        or found["hours"]
        or len(found["base"]) > len("var")
        or name[: found.start()][-1:] in ("_", "")
        or _SAYS_POWER.search(name)
    }
    return clear.pop() if len(clear) == 1 else None


def other_unit(name: str) -> str | None:
    """A unit in brackets that is neither power nor energy, such as m/s."""
    insides = [inside.strip() for inside in _BRACKETS.findall(name)]
    return next((inside for inside in insides if _OTHER_UNIT.fullmatch(inside) and not units_in(inside)), None)


def without_unit(name: str) -> str:
    """A name without what is in brackets, and without a unit that stands among its words."""
    name = _BRACKETS.sub(" ", name)
    if unit_in_name(name):
        found = _mentions(name)[-1]
        name = f"{name[: found.start()].removesuffix(' in ')} {name[found.end() :]}"
    return " ".join(name.split()).strip("_,- ")


def _mentions(text: str) -> list[re.Match[str]]:
    return [
        found
        for found in _UNIT.finditer(text)
        if not _IS_A_DIVISOR.search(text[: found.start()][-20:]) and not _IS_DIVIDED.match(text, found.end())
    ]


def _unit_of(found: re.Match[str]) -> Unit:
    written = found["prefix"] or ""
    prefix = _PREFIX_WORDS.get(written.lower(), written.upper().replace("K", "k"))
    if written == "m" and found["base"] == "W":  # mw, as in p_mw, is a megawatt
        prefix = "m"
    return Unit(prefix, _BASES[found["base"].lower()], bool(found["hours"]) and not found["hourly"])
