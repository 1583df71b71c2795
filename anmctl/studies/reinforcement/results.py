"""The tables of `reinforce`. See docs/reinforce.md."""

from typing import Any

import numpy as np
import pandas as pd

from anmctl.studies.reinforcement.checking import Check
from anmctl.studies.reinforcement.method import Found, Strategy, discounts
from anmctl.studies.reinforcement.options import built
from anmctl.studies.reinforcement.outages import MOST_LISTED_BRANCHES, Outage, outage_of
from anmctl.studies.reinforcement.search import first_years

PARTS = ("investment_eur", "loss_eur", "curtailment_eur", "flex_eur", "penalty_eur")
STRATEGIES = 3


def tables_of(found: Found) -> dict[str, pd.DataFrame]:
    """By the names of their files."""
    years = pd.DataFrame(
        {
            "strategy": strategy.name,
            "scenario": scenario.name,
            "year": year,
            **own.tally._asdict(),
            "managed": found.needs_manager(strategy, index, year),
            "safe": not own.harm,
        }
        for strategy in found.strategies
        for index, scenario in enumerate(found.study.scenarios)
        for year, own in enumerate(found.running(strategy, index))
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
        "years": years,
        "regret": by_scenario[["strategy", "scenario", "present_cost_eur", "safe", "regret_eur"]],
        "checks": pd.DataFrame(found.checks, columns=list(Check._fields)),
        "outages": _outages(found),
    }


def _investment_eur(found: Found, strategy: Strategy) -> float:
    spec = found.study.spec
    chosen = first_years(strategy.plan).items()
    return sum(
        found.ledger.options[each].present_cost_eur(year, spec.years, spec.discount_rate) for each, year in chosen
    )


def _by_scenario(found: Found, years: pd.DataFrame) -> pd.DataFrame:
    """Present values. The regret is against the cheapest plan that is safe in that scenario."""
    present = years[[*PARTS[1:], "managed_mwh"]].mul(discounts(found.study)[years["year"]], axis=0)
    keys = [years["strategy"], years["scenario"]]
    table = (
        present.groupby(keys, sort=False).sum().assign(safe=years["safe"].groupby(keys, sort=False).all()).reset_index()
    )
    table["investment_eur"] = table["strategy"].map(
        {each.name: _investment_eur(found, each) for each in found.strategies}
    )
    table["present_cost_eur"] = table[list(PARTS)].sum(axis=1)
    safe_eur = table["present_cost_eur"].where(table["safe"])
    return table.assign(regret_eur=safe_eur - safe_eur.groupby(table["scenario"]).transform("min"))


def _strategies(found: Found, by_scenario: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    weights = np.array([scenario.weight for scenario in found.study.scenarios])
    rows: list[dict[str, Any]] = []
    for strategy in found.strategies[:STRATEGIES]:
        own, own_years = (table[table["strategy"] == strategy.name] for table in (by_scenario, years))
        refuted = [check.year for check in found.checks if check.strategy == strategy.name and not check.safe]
        unsafe_years = [*own_years["year"][~own_years["safe"]], *refuted]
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
    for row in rows:
        is_priced = build["safe"] and row["safe"] and row is not build
        worth_eur = build["present_cost_eur"] - row["present_cost_eur"] + row["curtailment_eur"] + row["flex_eur"]
        worth_eur -= build["curtailment_eur"] + build["flex_eur"]
        row["flex_worth_eur_per_mwh"] = worth_eur / row["managed_mwh"] if is_priced and row["managed_mwh"] else None
        row["flex_worth_eur_a_year"] = worth_eur / discounts(found.study).sum() if is_priced else None
    return pd.DataFrame(rows).astype({"first_unsafe_year": "Int64"})


def _options(found: Found) -> pd.DataFrame:
    """An option that `best` never builds is deferred past the last year."""
    in_build, _, in_best = (first_years(strategy.plan) for strategy in found.strategies[:STRATEGIES])
    years = found.study.spec.years
    rows = [
        (option.name, option.what, option.cost_eur, option.life_years, in_build.get(index), in_best.get(index))
        for index, option in enumerate(found.ledger.options)
    ]
    table = pd.DataFrame(rows, columns=["option", "what", "cost_eur", "life_years", "build_year", "best_year"])
    table = table.astype(dict.fromkeys(["life_years", "build_year", "best_year"], "Int64"))
    return table.assign(deferred_years=table["best_year"].fillna(years) - table["build_year"])


def _outages(found: Found) -> pd.DataFrame:
    """Of the best plan's grid in the last year, in the scenario of most weight."""
    study, ledger = found.study, found.ledger
    file = built(study.file, ledger.built(found.strategies[2].plan[-1]))
    branches = [link.name for link in file.links if not link.entry.open and len(link.buses) > 1]
    if len(branches) > MOST_LISTED_BRANCHES:
        branches = [name for name in branches if name in ledger.outages]
    scenario = int(np.argmax([each.weight for each in study.scenarios]))
    rows = [outage_of(study, file, branch, scenario, study.spec.years - 1, ledger.periods) for branch in branches]
    return pd.DataFrame(rows, columns=list(Outage._fields)).drop(columns=["excess_hours", "stubborn_excess_hours"])
