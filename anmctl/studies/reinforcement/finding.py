"""The recommendation of `reinforce`, in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from anmctl.report.finding import Finding
from anmctl.report.wording import counted, euros, joined, number, percent
from anmctl.studies.reinforcement.method import Found

_NOTABLE_ERROR_PCT = 15


def reinforcement_finding(found: Found, tables: Mapping[str, pd.DataFrame]) -> Finding:
    build, manage, best = tables["strategies"].itertuples()
    paragraphs = [_recommendation(found, tables, best), _against_the_others(tables, build, manage, best)]
    if len(found.study.scenarios) > 1 and best.safe:
        regrets = tables["regret"].query("strategy == 'best'").sort_values("regret_eur").iloc[-1]
        paragraphs.append(
            "It is safe in every scenario. Its largest regret is"
            f" {euros(regrets['regret_eur'])}, in {regrets['scenario']}."
        )
    return Finding(list(filter(None, paragraphs)), [*_warnings(found, tables, best), *found.notes])


def _recommendation(found: Found, tables: Mapping[str, pd.DataFrame], best: Any) -> str:
    spec = found.study.spec
    plan = tables["plan"].query("strategy == 'best'")
    works = [f"{joined(list(own['option']), 4)} in year {year}" for year, own in plan.groupby("year")]
    managed = tables["years"].query("strategy == 'best' and managed")["year"]
    what = f"build {'; '.join(works)}" if works else "build nothing"
    if len(managed):
        what += f", and manage with {spec.policy} from year {managed.min()}"
    cost = f"{euros(best.present_cost_eur)} over {counted(spec.years, 'year')}"
    if best.safe:
        return f"The cheapest safe plan is to {what}. Its present cost is {cost}."
    return (
        f"No plan that was found keeps the grid within its limits from year {best.first_unsafe_year}, so none is"
        f" recommended. The nearest is to {what}, at {cost} with penalties. Give further options."
    )


def _against_the_others(tables: Mapping[str, pd.DataFrame], build: Any, manage: Any, best: Any) -> str:
    sentences = []
    saving_eur = build.present_cost_eur - best.present_cost_eur
    if not build.safe:
        sentences.append(f"Building alone leaves violations from year {build.first_unsafe_year}.")
    elif saving_eur > 0:
        share = percent(100 * saving_eur / build.present_cost_eur)
        sentences.append(f"That is {euros(saving_eur)} ({share}) less than building alone.")
    else:
        sentences.append("Managing saves nothing over building alone.")
    if not manage.safe:
        sentences.append(f"Managing alone leaves violations from year {manage.first_unsafe_year}.")
    elif manage.present_cost_eur > best.present_cost_eur:
        sentences.append(
            f"Managing alone is safe, but costs {euros(manage.present_cost_eur - best.present_cost_eur)} more."
        )
    later = tables["options"][tables["options"]["deferred_years"].fillna(0) > 0]
    deferred = [f"{row.option} {_deferral(row)}" for row in later.itertuples()]
    if deferred and best.safe and build.safe:
        sentences.append(f"Managing defers {joined(deferred, 4)}.")
    if pd.notna(best.flex_worth_eur_per_mwh):
        sentences.append(
            f"Its flexibility is worth up to {euros(best.flex_worth_eur_per_mwh)} a MWh, or"
            f" {euros(best.flex_worth_eur_a_year)} a year."
        )
    return " ".join(sentences)


def _deferral(option: Any) -> str:
    return "past the last year" if pd.isna(option.best_year) else f"by {counted(option.deferred_years, 'year')}"


def error_pct(checks: pd.DataFrame) -> pd.Series:
    """By strategy: of the typical days' running costs, over the years that were checked."""
    sums = checks.groupby("strategy", sort=False)[["typical_eur", "whole_eur"]].sum()
    return (100 * (sums["typical_eur"] / sums["whole_eur"] - 1)).fillna(0)


def _warnings(found: Found, tables: Mapping[str, pd.DataFrame], best: Any) -> list[str]:
    warnings, study = [], found.study
    if best.safe and best.unsafe_hours_max:
        warnings.append(
            f"The plan's manager leaves up to {number(best.unsafe_hours_max)} hours a year unsafe, within the"
            f" {study.spec.max_unsafe_pct:g}% that `max_unsafe_pct` allows. Their penalty is in its cost."
        )
    for strategy, error in error_pct(tables["checks"]).items():
        if abs(error) > _NOTABLE_ERROR_PCT:
            warnings.append(
                f"On whole years, the typical days' running cost of {strategy} is off by {error:+.0f}%. Raise `days`."
            )
    if study.year.scale > 1.05 and study.file.loaded.rows:
        warnings.append(f"The case's series cover {number(365 / study.year.scale)} days, which are scaled to a year.")
    if study.spec.survive == "all":
        closed = sum(not link.entry.open and len(link.buses) > 1 for link in study.file.links)
        if spurs := closed - len(found.ledger.outages):
            warnings.append(
                f"No tie restores what {counted(spurs, 'branch', 'branches')} feed, so `survive: all` leaves them out."
            )
    return warnings
