"""The tables of `reinforce`. See docs/reinforce.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from anmctl.studies.reinforcement.confirmation import Check, keys_of
from anmctl.studies.reinforcement.ledger import Key
from anmctl.studies.reinforcement.method import Found, Strategy
from anmctl.studies.reinforcement.options import Option
from anmctl.studies.reinforcement.outages import Lost, Outage, closed_branches
from anmctl.studies.reinforcement.plans import first_years
from anmctl.studies.reinforcement.spec import BRANCH_KEYS

PARTS = ("investment_eur", "loss_eur", "curtailment_eur", "flex_eur", "penalty_eur", "trading_eur")
STRATEGIES = 3

_MOST_LISTED_BRANCHES = 500
_MOST_NODE_STEPS = (
    3e7  # over all outages: some ten seconds. Past that, those that no plan must survive get typical days
)
_ROUND_OFF = 1e-7  # of a euro or a MWh
_NOTICEABLE = 0.02  # of the managed energy: runs that trade alike differ by less


def tables_of(found: Found) -> dict[str, pd.DataFrame]:
    """Return them by the names of their files."""
    years = pd.DataFrame(
        _year_row(found, strategy, scenario, year)
        for strategy in found.strategies
        for scenario in range(len(found.study.scenarios))
        for year in range(found.study.spec.years)
    )
    by_scenario = _by_scenario(found, years)
    plan = [
        (strategy.name, year, found.ledger.options[option].name, found.ledger.options[option].cost_eur)
        for strategy in found.strategies[:STRATEGIES]
        for option, year in first_years(strategy.plan).items()
    ]
    return {
        "strategies": _strategies(found, by_scenario, years),
        "plan": pd.DataFrame(plan, columns=["strategy", "year", "option", "cost_eur"]),
        "options": _options(found),
        "works": _works(found),
        "years": years.drop(columns="traded_mwh"),
        "regret": by_scenario[["strategy", "scenario", "present_cost_eur", "safe", "regret_eur"]],
        "checks": pd.DataFrame(found.checks, columns=list(Check._fields)),
        "outages": _outages(found),
    }


def _year_row(found: Found, strategy: Strategy, scenario: int, year: int) -> dict[str, Any]:
    """`build` is credited with what the policy would gain by running the case's batteries, where that is safe."""
    own, key = strategy.years[scenario][year], Key(strategy.plan[year], scenario, year)
    trading = strategy.trading[scenario][year] if strategy.trading and not own.harm else own
    return {
        "strategy": strategy.name,
        "scenario": found.study.scenarios[scenario].name,
        "year": year,
        **own.tally._asdict(),
        "managed": own.is_managed,
        "safe": not own.harm,
        "congested": found.ledger.is_congested(key),
        "estimated": own.is_managed and not found.ledger.is_idle(key) and key not in found.ledger.whole_managed,
        "trading_eur": trading.tally.cost_eur - own.tally.cost_eur,
        "traded_mwh": trading.tally.managed_mwh - own.tally.managed_mwh,
    }


def _by_scenario(found: Found, years: pd.DataFrame) -> pd.DataFrame:
    """Present values. The regret is against the cheapest plan that is safe in that scenario."""
    present = years[[*PARTS[1:], "managed_mwh", "traded_mwh"]].mul(found.study.discounts[years["year"]], axis=0)
    present = present.where(abs(present) > _ROUND_OFF, 0.0)
    keys = [years["strategy"], years["scenario"]]
    table = (
        present.groupby(keys, sort=False).sum().assign(safe=years["safe"].groupby(keys, sort=False).all()).reset_index()
    )
    table["investment_eur"] = table["strategy"].map(
        {each.name: found.investment.cost_eur(each.plan) for each in found.strategies}
    )
    table["present_cost_eur"] = table[list(PARTS)].sum(axis=1)
    safe_eur = table["present_cost_eur"].where(table["safe"])
    return table.assign(regret_eur=safe_eur - safe_eur.groupby(table["scenario"]).transform("min"))


def _strategies(found: Found, by_scenario: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    weights = np.array([scenario.weight for scenario in found.study.scenarios])
    rows: list[dict[str, Any]] = []
    for strategy in found.strategies[:STRATEGIES]:
        own, own_years = (table[table["strategy"] == strategy.name] for table in (by_scenario, years))
        unsafe_years = list(own_years["year"][~own_years["safe"]])
        rows.append(
            {"strategy": strategy.name, "present_cost_eur": own["present_cost_eur"] @ weights, "safe": not unsafe_years}
            | {part: own[part] @ weights for part in (*PARTS, "managed_mwh")}
            | {
                "first_unsafe_year": min(unsafe_years, default=None),
                "unsafe_hours_max": own_years["unsafe_hours"].max(),
            }
            | {"regret_max_eur": own["regret_eur"].max(skipna=False)}
        )
    build = rows[0]
    traded_mwh = by_scenario[by_scenario["strategy"] == "build"]["traded_mwh"] @ weights
    for row, strategy in zip(rows, found.strategies, strict=False):
        is_other = found.ledger.may_have_means and strategy.plan != found.strategies[0].plan
        is_priced = is_other and build["safe"] and row["safe"]
        worth_eur = sum(build[part] - row[part] for part in ("investment_eur", "loss_eur", "penalty_eur"))
        used_mwh = row["managed_mwh"] - build["managed_mwh"] - traded_mwh
        row["flex_worth_eur_per_mwh"] = (
            worth_eur / used_mwh if is_priced and used_mwh > _NOTICEABLE * row["managed_mwh"] else None
        )
        row["flex_worth_eur_a_year"] = worth_eur / found.study.discounts.sum() if is_priced else None
    return pd.DataFrame(rows).astype({"first_unsafe_year": "Int64"})


def _options(found: Found) -> pd.DataFrame:
    """An option that `best` never builds is deferred until it does other works in that place, or past the last year."""
    build, _, best = found.strategies[:STRATEGIES]
    in_build, in_best = first_years(build.plan), first_years(best.plan)
    years = found.study.spec.years
    rows = [
        (option.name, option.what, option.cost_eur, option.life_years, in_build.get(index), in_best.get(index))
        for index, option in enumerate(found.ledger.options)
    ]
    table = pd.DataFrame(rows, columns=["option", "what", "cost_eur", "life_years", "build_year", "best_year"])
    table = table.astype(dict.fromkeys(["life_years", "build_year", "best_year"], "Int64"))
    other_works = [(found.ledger.options[index], year) for index, year in in_best.items() if index not in in_build]
    are_safe = not any(year.harm for own in (*build.years, *best.years) for year in own)
    deferred = {
        index: in_best.get(index, _deferred_until(found.ledger.options[index], year, other_works, years)) - year
        for index, year in in_build.items()
        if are_safe
    }
    return table.assign(deferred_years=pd.Series(deferred, table.index, "Int64"))


def _deferred_until(option: Option, due: int, other_works: Sequence[tuple[Option, int]], end: int) -> int:
    """Return the year by which other works have come in all its places. Those from before it is due do not count."""

    def first_at(place: tuple[str, ...]) -> int:
        return min((year for other, year in other_works if year >= due and place in _places(other)), default=end)

    return max(map(first_at, _places(option)), default=end)


def _places(option: Option) -> list[tuple[str, ...]]:
    """Return what it works on: branches, their tap changers, or the open points."""
    branches = [("branch", change.branch) for change in option.changes]
    taps = [("tap changer", tap.branch) for tap in option.tap_changers]
    return [*branches, *taps, *[("open points",)] * (option.open is not None)]


def _works(found: Found) -> pd.DataFrame:
    """Return a row for each branch that an option lays or replaces, with the new branch's keys."""
    old = {link.name: link.entry.model_dump(exclude_none=True) for link in found.study.file.links}
    rows = [
        old[change.branch] | change.keys | {"option": option.name, "branch": change.branch, "parallel": change.copies}
        for option in found.ledger.options
        for change in option.changes
    ]
    keys = [key for key in BRANCH_KEYS if any(key in row for row in rows)]
    return pd.DataFrame(rows, columns=["option", "branch", "parallel", *keys])


def _outages(found: Found) -> pd.DataFrame:
    """Try each branch of the best plan's grid in the last year, in the scenario in which its loss does most harm."""
    study, ledger = found.study, found.ledger
    keys = [keys_of(found.strategies[2].plan, scenario)[-1] for scenario in range(len(study.scenarios))]
    keys.sort(key=lambda key: -study.scenarios[key.scenario].weight)
    branches = closed_branches(ledger.file(keys[0].grid))
    if len(branches) > _MOST_LISTED_BRANCHES:
        branches = [name for name in branches if name in found.required]
    is_quick = len(branches) * study.year.steps * study.file.network.buses <= _MOST_NODE_STEPS

    def row(branch: str) -> dict[str, object]:
        def harm(key: Key) -> tuple[float, ...]:
            outage = ledger.outage(key, branch, is_whole)
            return outage.harm(False), sum(outage.still_lost), outage.peak_excess, sum(outage.lost)

        is_whole = is_quick or ledger.selection.is_whole or branch in found.required
        key = max(keys, key=harm)
        own = {"scenario": study.scenarios[key.scenario].name, "whole_year": is_whole}
        return ledger.outage(key, branch, is_whole).row | own

    return pd.DataFrame(
        map(row, branches), columns=[*Outage("", 0, Lost(), None, Lost()).row, "scenario", "whole_year"]
    )
