"""The answer of `connect`, in words."""

from typing import Any

import pandas as pd

from anmctl.report.finding import Finding
from anmctl.report.wording import euros, joined, number, percent
from anmctl.studies.connection.queue.run import Outcome
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.connection.wording import prior_warning, span_warning, the

RULE_NAMES = {
    "lifo": "last in, first off",
    "pro-rata": "pro rata",
    "optimal": "the least total curtailment",
    "hedged": "hedged",
}

_MOST_TOLD = 4  # sites, in a paragraph each
_YEARS_FOR_P90 = 10
_NOTABLE_SHARE = 0.1  # of a site's curtailment


def queue_finding(study: QueueStudy, outcome: Outcome) -> Finding:
    rows = outcome.sites
    asked = rows[(rows["variant"] == 1) & (rows["access"] == study.spec.access[0])]
    total_pct = 100 * asked["curtailed_mwh"].sum() / (asked["potential_mwh"].sum() or 1)
    opening = f"Under {RULE_NAMES[study.spec.access[0]]}, over {study.years.describe()},"
    paragraphs = [_of_site(study, rows, row) for row in asked.itertuples()]
    if len(asked) == 1:
        paragraphs = [f"{opening} {paragraphs[0]}"]
    else:
        told = sorted({*asked["curtailed_pct"].argsort()[::-1][: _MOST_TOLD - 1], len(asked) - 1})
        total = f"{opening} the {len(asked)} sites lose {percent(total_pct)} of their energy."
        rest = " These lose most, or applied last:" if len(told) < len(asked) else ""
        paragraphs = [total + rest, *(paragraphs[index] for index in told)]
    if len(study.spec.access) > 1:
        paragraphs.append(_of_rules(rows[rows["variant"] == 1]))
    return Finding(paragraphs, _warnings(study, outcome, asked))


def _of_site(study: QueueStudy, rows: pd.DataFrame, row: Any) -> str:
    text = f"{row.site} ({row.scale_mw:g} MW at bus {row.bus})"
    if not row.curtailed_hours:
        text += " is never curtailed."
    else:
        each = " a year" if not study.years.is_recorded else ""
        text += (
            f" loses {percent(row.curtailed_pct)} of its energy: {number(row.curtailed_mwh)} MWh{each}, worth"
            f" {euros(row.revenue_lost_eur)}, in {number(row.curtailed_hours)} hours."
            f" The main cause is {the(row.limit)}."
        )
        if pd.notna(row.p90_pct):
            text += f" In nine years out of ten it loses at most {percent(row.p90_pct)}."
    own = rows[(rows["site"] == row.site) & (rows["access"] == row.access) & (rows["variant"] > 1)]
    others = [name for name in rows if name.endswith(".scale_mw") and name != f"{row.site}.scale_mw"]
    resized = own[own["without"].isna() & (own[others] == rows.loc[row.Index, others]).all(axis=1)]
    if sizes := [f"{percent(each.curtailed_pct)} at {each.scale_mw:g} MW" for each in resized.itertuples()]:
        text += f" It would lose {joined(sizes)}."
    fewer = own[own["without"].notna()].drop_duplicates("without")
    if changes := [f"{percent(each.curtailed_pct)} without {each.without}" for each in fewer.itertuples()]:
        text += f" It would lose {joined(changes)}."
    return text


def _of_rules(rows: pd.DataFrame) -> str:
    totals_mwh = rows.groupby("access", sort=False)["curtailed_mwh"].sum()
    totals = [f"{number(mwh)} MWh under {RULE_NAMES[access]}" for access, mwh in totals_mwh.items()]
    return f"In all, the sites lose {'; '.join(totals)}."


def _warnings(study: QueueStudy, outcome: Outcome, asked: pd.DataFrame) -> list[str]:
    warnings = span_warning(study.years) + prior_warning(outcome.prior)
    if held_mwh := asked["at_broken_limits_mwh"].sum():
        warnings[-1] += f" But none may worsen it, and {number(held_mwh)} MWh are curtailed at such limits."
    if 1 < (years := asked["years"].max()) < _YEARS_FOR_P90:
        warnings.append(f"The figure for nine years out of ten rests on only {years} years, and may be too low.")
    distant = asked[asked["at_distant_limits_mwh"] > _NOTABLE_SHARE * asked["curtailed_mwh"]]
    if len(distant):
        warnings.append(
            f"{number(distant['at_distant_limits_mwh'].sum())} MWh of {joined(list(distant['site']))} are curtailed for"
            " limits on which a site has under 5% of its largest effect. Operators excuse that: see `sensitivity_pct`."
        )
    hours = outcome.sites.groupby(outcome.sites["access"] == "hedged")["added_violation_hours"].max()
    if hours.get(False):
        warnings.append(
            f"In up to {number(hours[False])} hours, the sites break or worsen a limit for which none answers, each"
            f" having under {study.spec.sensitivity_pct:g}% of its largest effect there (`sensitivity_pct`)."
        )
    if hours.get(True):
        warnings.append(f"Under hedged, the sites break or worsen a limit in {number(hours[True])} hours.")
    if idle := list(asked["site"][(asked["potential_mwh"] == 0) & (asked["scale_mw"] > 0)]):
        warnings.append(f"No power is ever wanted by {joined(idle)}: check the process, or a battery's prices.")
    return warnings
