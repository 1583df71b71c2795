"""What dates, times of day, numbers and blanks look like in a cell."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase

MONTH_NAMES = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
"""How the names of the months begin in western European languages, without accents."""

_WORD = r"[^\W\d_]{3,10}\.?"
DATE = re.compile(
    rf"""(?: (?P<iso>\d{{4}}[-/.]\d\d?[-/.]\d\d?)(?!\d)
           | (?P<compact>(?:19|20)\d\d[01]\d[0-3]\d)(?=$|[:T_ ]|[0-2]\d(?:[0-5]\d){{0,2}}Z?$)
           | (?:[^\W\d_]{{2,10}}\.?,?\ )?? (?:
                 (?P<numeric>\d\d?(?P<mark>[-/. ])\d\d?(?P=mark)(?:\d{{4}}|\d\d))
               | (?P<named>\d\d?\.?[-/ ]?{_WORD}[-/ ]?(?:\d{{4}}|\d\d) | {_WORD}\ \d\d?,?\ \d{{4}})
             )(?!\d)
        )""",
    re.VERBOSE,
)
"""The date at the start of a cell."""

YEARLESS = re.compile(rf"(?:\d\d?(?P<mark>[-/.])\d\d?\.?|\d\d?\.?[- ]{_WORD}|{_WORD} \d\d?)(?=$|[ ,T])")
"""A day and a month at the start of a cell."""

CLOCK = re.compile(
    r"""[T:_,\s]* (?: (?P<hour>\d\d?) (?:[:.h]?(?P<minute>\d\d) (?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)? )?
        \s* (?P<half>[ap]\.?m\.?)? \s* (?:Uhr)?
        \s* \(?(?P<zone>Z|UTC|GMT|BST|[CEW]ES?T|MES?Z)?\)?
        \s* (?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?
        \s* (?:\([A-Z/]+\)|\[[\w/]+\])?""",
    re.VERBOSE | re.IGNORECASE,
)
"""What follows a date: a time of day and a zone, both optional."""

INTERVAL = re.compile(r"\s+(?:[-–—]|to|bis)\s+|[–—]|/(?=\d{4}-)|-(?=\d+[-/.]\d\d?[-/.]\d)")
"""What stands between "from" and "to"."""

NUMBER = re.compile(r"[-+−]?(?:\d[\d.,'’ \u00a0\u202f\u2009]*|[.,]\d+)(?:[eE][-+]?\d+)?")
"""A number with any decimal mark and grouping."""

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|EUR|USD|GBP|CHF|AUD|[DNS]K[KR]|[NS][OE]K|kr\.?)"
_MONEY = re.compile(rf"(?P<sign>[-+−]?)\s*{_CURRENCY}\s*(?P<after>.+)|(?P<before>.+?)\s*{_CURRENCY}(?:/[kM]Wh)?")
_LONGEST_SUM = 40  # characters

BLANKS = frozenset(
    ("", "-", "--", "---", "–", "—", ".", "?", "n/a", "n.a.", "na", "n/e", "nan", "null", "none", "#n/a", "#nv", "#n/b")
)

_TIME_NAME = re.compile(r"(?:^|[^a-z])(?:time|date|datum|zeit|mtu\b|utc\b|fecha|heure|tijd|year\b|epoch|unix|horodat)")
_IDENTITY = re.compile(r"\b(id|nmi|mpan|mprn|ean|prm)\b|^(customer|meter|site|station|turbine)( no| number)?$")
_START = re.compile(r"\b(start|begin|from\b|von\b|van\b|d[eé]but|inicio|desde)")
_END = re.compile(r"\b(end(s|e|ing|time|date|zeit)?|he|to|until|till|bis|fin|tot|eind\w*|hasta)\b")


def plain(name: str) -> str:
    """A name without its letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> str:
    """The words of a name such as SETTLEMENT_PERIOD or startTime, in lower case with a space between."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))))


def matching(pattern: str, texts: Sequence[str]) -> list[str]:
    """The texts that equal the pattern in any letter case, or failing that, fit it with * and ? as wildcards."""
    wild = plain(pattern).replace("[", "[[]")
    exact = [text for text in texts if plain(text) == plain(pattern)]
    return exact or [text for text in texts if fnmatchcase(plain(text), wild)]


def names_a_start(name: str) -> bool:
    return bool(_START.search(words(name)))


def names_an_end(name: str) -> bool:
    return bool(_END.search(words(name))) and not names_a_start(name)


def names_an_identity(name: str) -> bool:
    """Whether a column's numbers are names, as a meter's is."""
    return bool(_IDENTITY.search(words(name)))


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(plain(name)))


def is_stamp(cell: str) -> bool:
    """A date, with or without a time, or an interval that starts with one."""
    if len(cell) > 120 or not (date := DATE.match(cell)):
        return False
    return bool(CLOCK.fullmatch(INTERVAL.split(" ".join(cell[date.end() :].split()), 1)[0]))


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NUMBER.fullmatch(without_currency(cell)))


def whole(cell: str) -> str:
    """A whole number without the .0 that a data frame gives it. Other cells are unchanged."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdecimal() else cell


def without_currency(cell: str) -> str:
    """The number in a sum of money such as € -5, -$5, 5 EUR, or an accountant's ($5). Other cells are unchanged."""
    is_debit = cell.startswith("(") and cell.endswith(")")
    money = len(cell) < _LONGEST_SUM and _MONEY.fullmatch(cell[1:-1] if is_debit else cell)
    if not money:
        return cell
    return "-" * is_debit + (money["before"] or money["sign"] + money["after"])
