"""What the reports of `connect` and `headroom` say alike."""

import pandas as pd

from anmctl.experiment.years import HOURS_A_YEAR, Years
from anmctl.report.table import Table
from anmctl.report.wording import number, one_line

_MOST_LIMITS = 8
_NEARLY = 0.95


def the(limit: str) -> str:
    """A cause of curtailment, within a sentence."""
    return limit if limit.startswith(("its ", "a ", "voltage collapse")) else f"the {limit}"


def span_warning(years: Years) -> list[str]:
    if years.hours >= _NEARLY * HOURS_A_YEAR:
        return []
    return [f"The case's series cover only {number(years.hours / 24)} days, so these are no yearly figures."]


def prior_warning(prior: pd.DataFrame) -> list[str]:
    """`prior` is existing_violations.csv."""
    if not len(prior):
        return []
    broken = (
        f"the grid passes a limit in {number(prior['hours'].sum())} hours, most often {the(prior['limit'].iloc[0])}"
    )
    return [f"With no site at all, {broken}. That is blamed on no site."]


def prior_table(prior: pd.DataFrame) -> list[Table]:
    rows = [[one_line(row.limit, 80), number(row.hours)] for row in prior.head(_MOST_LIMITS).itertuples()]
    return [Table("The limits that are passed furthest", ["limit", "hours"], rows)] if rows else []
