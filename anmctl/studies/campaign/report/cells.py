"""Names, picks and groups the cells of a campaign. A key that a cell's policy does not use is None."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from anmctl.errors import InputError, suggest
from anmctl.studies.campaign.results import Results

Row = Mapping[Any, Any]

_SELF_EVIDENT = ("case", "flex", "policy", "network", "scenarios", "engine", "allocation", "generator")
_MOST_ROWS = 40  # of a table or a figure, to fit a printed page
_FEW_CELLS = 3  # cases with no more cells each share a table


def keys_of(results: Results) -> list[str]:
    return [*results.condition_keys, *results.policy_keys]


def heading_of(key: str) -> str:
    return key.removeprefix("policy_options.")


def text_of(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def values_of(cells: pd.DataFrame, key: str) -> list[str]:
    """The values that a key takes, in the spec's order."""
    return list(dict.fromkeys(text_of(value) for value in cells[key] if value is not None))


def varying(cells: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if len(values_of(cells, key)) > 1]


def describe(cell: Row, keys: Sequence[str]) -> str:
    """Such as "case5, flex low, lookahead, linear, 3 scenarios"."""
    return ", ".join(_phrase(key, text_of(cell[key])) for key in keys if cell[key] is not None)


def in_short(cell: Row, keys: Sequence[str]) -> str:
    """Such as "low lookahead linear 3 horizon=8"."""
    used = ((key, text_of(cell[key])) for key in keys if cell[key] is not None)
    return " ".join(value if key in _SELF_EVIDENT else f"{heading_of(key)}={value}" for key, value in used)


def _phrase(key: str, value: str) -> str:
    if key == "scenarios":
        return {"1": "1 scenario", "perfect": "perfect information"}.get(value, f"{value} scenarios")
    return value if key in ("case", "policy", "network", "allocation") else f"{heading_of(key)} {value}"


def agree(one: Row, other: Row, keys: Sequence[str]) -> bool:
    """Whether two cells are alike in those of `keys` that both use."""
    return all(one[key] is None or other[key] is None or one[key] == other[key] for key in keys)


def select(results: Results, choices: Sequence[str], option: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows of the summary that meet every KEY=VALUE of `choices`, and the keys that these name."""
    cells = results.summary
    keys: list[str] = []
    for choice in choices:
        key, equals, value = choice.partition("=")
        place = f"{option} {choice}"
        if not equals:
            raise InputError("there is no '='", "Write KEY=VALUE, such as policy=none.", place=place)
        if key not in keys_of(results):
            raise InputError(f"the cells have no key {key!r}", suggest(key, keys_of(results)), results.folder, place)
        meets = [_same(text_of(held), value) and held is not None for held in cells[key]]
        if not any(meets):
            among = f" with {' and '.join(choices[: len(keys)])}" if keys else ""
            cause = f"no cell{among} has {key} {value!r}"
            raise InputError(cause, suggest(value, values_of(cells, key)), results.folder, place)
        cells = cells[meets]
        keys.append(key)
    return cells, keys


def _same(held: str, typed: str) -> bool:
    try:
        return held == typed or float(held) == float(typed)
    except ValueError:
        return False


def parts(cells: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Cells in portions that suit one table or figure, each with a name: as a rule, one for each case."""
    cases = list(cells.groupby("case", sort=False))
    if len(cases) > 1 and max(len(rows) for _, rows in cases) <= _FEW_CELLS:
        cases = [("all cases", cells)]
    for case, rows in cases:
        count = math.ceil(len(rows) / _MOST_ROWS)
        size = math.ceil(len(rows) / count)
        for index in range(count):
            suffix = f" ({index + 1} of {count})" if count > 1 else ""
            yield f"{case}{suffix}", rows.iloc[index * size : (index + 1) * size]


def telling_keys(cells: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The keys that tell some cells apart, and always the policy, its options and a row's generator."""
    apart = varying(cells, keys)
    return [key for key in keys if key in apart or key.startswith(("policy", "generator"))]
