"""The recommendation of `reinforce`, in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from anmctl.report.finding import Finding
from anmctl.report.wording import counted, euros, in_hours, joined, number
from anmctl.studies.reinforcement.caveats import assumptions, made_up_figures, of_the_check, warnings_of
from anmctl.studies.reinforcement.comparison import against_the_others, harm_in_words, of_the_manager
from anmctl.studies.reinforcement.ledger import Key
from anmctl.studies.reinforcement.method import Found
from anmctl.studies.reinforcement.options import built, switching_words
from anmctl.studies.reinforcement.outages import closed_branches
from anmctl.studies.reinforcement.plans import first_years
from anmctl.studies.reinforcement.screening import COLLAPSED

_MOST_TOLD = 6  # options of one year


def reinforcement_finding(found: Found, tables: Mapping[str, pd.DataFrame]) -> Finding:
    build, manage, best = tables["strategies"].itertuples()
    paragraphs = [
        _recommendation(found, tables, best),
        _of_the_need(found),
        *_spending(found),
        _of_curtailment(found),
        _of_customers(found),
        _of_outages(found) if best.safe else "",
        against_the_others(found, tables, build, manage, best),
        of_the_manager(found, build, manage),
    ]
    if len(found.study.scenarios) > 1 and best.safe:
        regrets = tables["regret"].query("strategy == 'best'").sort_values("regret_eur").iloc[-1]
        regret = f"Its largest regret is {euros(regrets['regret_eur'])}, in {regrets['scenario']}."
        regret = regret if regrets["regret_eur"] >= 0.005 else "No cheaper plan was found for any one of them."
        paragraphs.append(f"The recommended plan is safe in every scenario. {regret}")
    paragraphs += [assumptions(found), made_up_figures(found, best), of_the_check(tables["checks"])]
    return Finding(list(filter(None, paragraphs)), [*warnings_of(found, best), *found.notes])


def _recommendation(found: Found, tables: Mapping[str, pd.DataFrame], best: Any) -> str:
    spec = found.study.spec
    plan = tables["plan"].query("strategy == 'best'")
    works = [f"{joined(list(own['option']), 4)} in year {year}" for year, own in plan.groupby("year")]
    years = tables["years"].query("strategy == 'best' and managed")
    what = f"build {'; '.join(works)}" if works else "build nothing"
    if len(years):
        what += f", and manage with {spec.policy} {_in_years(sorted(set(years['year'])), spec.years)}"
        needed = [key.year for key in found.keys_of(found.strategies[2]) if found.ledger.unmanaged(key).harm]
        if not years["congested"].any():
            what += ", which only the outages need" if needed else ", though no limit needs it"
        elif needed and needed[0] > years["year"].min():
            what += f", which the limits need from year {needed[0]}"
    cost = f"{euros(best.present_cost_eur)} over {counted(spec.years, 'year')}"
    left_eur = sum(found.study.discounts[year] * cost_eur for year, cost_eur, _ in _works(found)) - best.investment_eur
    if left_eur >= 0.5:
        cost += f", with running costs, after a credit of {euros(left_eur)} for what the works are still worth"
    if best.safe:
        return f"The cheapest safe plan that was found is to {what}. Its present cost is {cost}."
    aim = "keeps the grid within its limits" + " and survives the outages" * bool(found.required)
    penalties = ", penalties included" * (best.penalty_eur >= 0.5)
    return (
        f"No plan that was found {aim} from year {best.first_unsafe_year}, so none is"
        f" recommended. The nearest is to {what}. It costs {cost}{penalties}. Give further options."
    )


def _of_the_need(found: Found) -> str:
    """Of the scenarios that fail first, name the one that fails for longest."""
    keys = found.keys_of(found.strategies[1])
    for key in sorted(keys, key=lambda key: (key.year, -found.ledger.whole(key).tally.unsafe_hours)):
        if (year := found.ledger.whole(key)).tally.unsafe_hours:
            worst = f"It is worst at {joined([f'the {name}' for name in year.limits])}"
            worst = "The voltage then collapses" if COLLAPSED in year.limits else worst
            return (
                f"With no works and no control, the {'intact ' * bool(found.required)}grid first violates a limit in"
                f" {found.in_words(key)}, for {in_hours(float(year.tally.unsafe_hours))}. {worst}."
            )
    if any(map(found.ledger.is_congested, keys)):
        return "With no works and no control, the grid violates a limit only in the first row of its series."
    return f"With no works and no control, the {'intact ' * bool(found.required)}grid violates no limit in these years."


def _in_years(years: list[int], count: int) -> str:
    """Say which of so many years these are, as in "in years 1 and 3 to 5"."""
    if years == list(range(years[0], count)):
        return f"from year {years[0]}"
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0])]
    words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"in year{'s' * (len(years) > 1)} {joined(words, len(words))}"


def _works(found: Found) -> Iterator[tuple[int, float, str]]:
    """Yield the year, the cost and the words of each payment of the best plan."""
    plan, options, years = found.strategies[2].plan, found.ledger.options, found.study.spec.years
    for index, first in first_years(plan).items():
        option, shares = options[index], defaultdict[tuple[int, str], float](float)
        what = option.what
        if option.open is not None and first:  # the switches may have been moved before
            moves = [each for each in found.ledger.built(plan[first - 1]) if each.open is not None]
            what = switching_words(built(found.study.file, moves), option.open)
        elif found.study.given and sum(each.what == what for each in options) > 1:
            what += f", as option {option.name}"
        if not _is_needed(found, index, first):
            what += ", which no limit needs, but which lowers the running costs"
        for bought in found.investment.purchases(index, first, first_years(plan)):
            again = (
                None if bought.comes_with is None else f"buy {option.name} again, for {options[bought.comes_with].name}"
            )
            for year in option.purchases(bought.year, years if bought.until is None else bought.until):
                shares[year, (again or what) if year == bought.year else f"renew {option.name}"] += bought.share
        yield from ((year, share * option.cost_eur, words) for (year, words), share in shares.items())


def _is_needed(found: Found, option: int, first: int) -> bool:
    """Say whether the best plan might violate a limit without this option, and with no control."""
    keys = (key for key in reversed(found.keys_of(found.strategies[2])) if key.year >= first)
    without = (found.ledger.whole(key._replace(grid=key.grid & ~(1 << option))) for key in keys)
    return bool(found.required) or any(year.tally.unsafe_hours for year in without)


def _spending(found: Found) -> list[str]:
    """Return a paragraph for each year in which the best plan spends money."""
    by_year: dict[int, list[tuple[float, str]]] = {}
    for year, cost_eur, what in _works(found):
        by_year.setdefault(year, []).append((cost_eur, what))
    paragraphs = []
    for year, works in sorted(by_year.items()):
        works.sort(key=lambda work: not work[1].startswith("open "))
        told = [what if len(works) == 1 else f"{what} ({euros(cost_eur)})" for cost_eur, what in works[:_MOST_TOLD]]
        told += [f"and {len(works) - _MOST_TOLD} more, which options.csv has"] * (len(works) > _MOST_TOLD)
        paragraphs.append(
            f"In year {year} it spends {euros(sum(work[0] for work in works))}: {'; '.join(told).removesuffix('.')}."
        )
    return paragraphs


def _of_curtailment(found: Found) -> str:
    best = found.strategies[2]
    key = max(found.keys_of(best), key=lambda key: float(best.years[key.scenario][key.year].tally.curtailment_eur))
    cost_eur = float(best.years[key.scenario][key.year].tally.curtailment_eur)
    sentences = [f"It loses most to curtailment in {found.in_words(key)}: {euros(cost_eur)}."] * (cost_eur >= 0.5)
    case = found.study.case(found.study.file, 0, 0)
    is_negative = (case.prices.at(np.array(found.study.run.rows))[:, case.generators.price] < 0).any()
    if is_negative and any(year.tally.managed_mwh for years in best.years for year in years):
        sentences.append("Energy that is curtailed at a negative price counts as worth nothing.")
    return " ".join(sentences)


def _of_customers(found: Found) -> str:
    """Say what the best plan's manager costs the owners of cars and heat pumps."""
    best, ledger = found.strategies[2], found.ledger

    def added_eur(key: Key) -> float:
        return float(best.years[key.scenario][key.year].tally.flex_eur - ledger.whole(key).tally.flex_eur)

    key = max(found.keys_of(best), key=added_eur)
    if not found.study.file.build().demands or found.study.by_rule or added_eur(key) < 0.5:
        return ""
    managed_mwh = float(best.years[key.scenario][key.year].tally.managed_mwh)
    return (
        f"In {found.in_words(key)} it manages {number(managed_mwh)} MWh,"
        f" and its flexibility costs {euros(added_eur(key))}. That includes cars that leave short and homes that get"
        " cold, so check in `simulate` that customers would accept it."
    )


def _of_outages(found: Found) -> str:
    """Say what the plan survives, and where it needs curtailment for that."""
    closed = {name for grid in set(found.strategies[2].plan) for name in closed_branches(found.ledger.file(grid))}
    survived = [name for name in found.required if name in closed]
    unused = [name for name in found.required if name not in closed and found.study.spec.survive != "all"]
    sentences = [f"It survives the loss of {'each of ' * (len(survived) > 1)}{joined(survived, 4)}."] * bool(survived)
    text = " ".join(sentences + [f"It keeps {joined(unused)} open, so that loss does not matter."] * bool(unused))
    curtailed = [
        (key, outage)
        for key in found.keys_of(found.strategies[2])
        for outage in found.ledger.tried_outages(key)
        if outage.branch in found.required and outage.limit
    ]
    if not curtailed:
        return text
    key, worst = max(curtailed, key=lambda pair: pair[1].excess_pct)
    branches, first_year = list(dict.fromkeys(own.branch for _, own in curtailed)), curtailed[0][0].year
    return (
        f"{text} For {joined(branches, 12)}, generators must then be curtailed, first in year {first_year}, and that"
        f" energy is not costed. With no control, losing {worst.branch} in {found.in_words(key)} would"
        f" {harm_in_words(worst)}."
    )
