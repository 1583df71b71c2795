"""The recommendation of `reinforce`, in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from anmctl.experiment.years import seasonless_warning
from anmctl.formats.importing.options import MARKET_EUR_PER_MWH
from anmctl.report.finding import Finding
from anmctl.report.wording import counted, euros, in_hours, joined, number, percent
from anmctl.studies.reinforcement.growth import Scenario, growers_of
from anmctl.studies.reinforcement.ledger import Key
from anmctl.studies.reinforcement.method import Found, Strategy
from anmctl.studies.reinforcement.options import built, switching_words
from anmctl.studies.reinforcement.outages import Outage, closed_branches
from anmctl.studies.reinforcement.plans import first_years
from anmctl.studies.reinforcement.screening import COLLAPSED
from anmctl.studies.reinforcement.study import RULES

_MOST_TOLD = 6  # options of one year
_NOTABLE_SHARE = 0.1  # of a cost
_ROUND_OFF_HOURS = 1e-3
_MOST_EUR_PER_MWH = 1e4  # a higher worth says only that next to no energy is managed
_GIVE_CONTROL = "Give its generators a control, or import the grid with --control all."
_DEFAULT_PRICES = {
    "chargers": ("unserved_eur_per_mwh", "the price of what a car lacks"),
    "heat_pumps": ("discomfort_eur_per_kh", "the price of a cold home"),
}


def reinforcement_finding(found: Found, tables: Mapping[str, pd.DataFrame]) -> Finding:
    build, manage, best = tables["strategies"].itertuples()
    paragraphs = [
        _recommendation(found, tables, best),
        _of_the_need(found),
        *_spending(found),
        _of_curtailment(found),
        _of_customers(found),
        _of_outages(found) if best.safe else "",
        _against_the_others(found, tables, build, manage, best),
        _of_the_manager(found, build, manage),
    ]
    if len(found.study.scenarios) > 1 and best.safe:
        regrets = tables["regret"].query("strategy == 'best'").sort_values("regret_eur").iloc[-1]
        regret = f"Its largest regret is {euros(regrets['regret_eur'])}, in {regrets['scenario']}."
        regret = regret if regrets["regret_eur"] >= 0.005 else "No cheaper plan was found for any one of them."
        paragraphs.append(f"The recommended plan is safe in every scenario. {regret}")
    paragraphs += [_assumptions(found), _made_up(found, best), _of_the_check(tables["checks"])]
    return Finding(list(filter(None, paragraphs)), [*_warnings(found, best), *found.notes])


def _recommendation(found: Found, tables: Mapping[str, pd.DataFrame], best: Any) -> str:
    spec = found.study.spec
    plan = tables["plan"].query("strategy == 'best'")
    works = [f"{joined(list(own['option']), 4)} in year {year}" for year, own in plan.groupby("year")]
    years = tables["years"].query("strategy == 'best' and managed")
    what = f"build {'; '.join(works)}" if works else "build nothing"
    if len(years):
        what += f", and manage with {spec.policy} {_in_years(sorted(set(years['year'])), spec.years)}"
        needed = [key.year for key in _keys(found, found.strategies[2]) if found.ledger.unmanaged(key).harm]
        if not years["congested"].any():
            what += ", though the intact grid's limits do not need it"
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
    for key in _keys(found, found.strategies[1]):
        if (year := found.ledger.whole(key)).tally.unsafe_hours:
            worst = f"It is worst at {joined([f'the {name}' for name in year.limits])}"
            worst = "The voltage then collapses" if COLLAPSED in year.limits else worst
            return (
                f"With no works and no control, the {'intact ' * bool(found.required)}grid first violates a limit in"
                f" {_year(found, key)}, for {in_hours(float(year.tally.unsafe_hours))}. {worst}."
            )
    return ""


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
    keys = (key for key in reversed(_keys(found, found.strategies[2])) if key.year >= first)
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
    key = max(_keys(found, best), key=lambda key: float(best.years[key.scenario][key.year].tally.curtailment_eur))
    cost_eur = float(best.years[key.scenario][key.year].tally.curtailment_eur)
    sentences = [f"It loses most to curtailment in {_year(found, key)}: {euros(cost_eur)}."] * (cost_eur >= 0.5)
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

    key = max(_keys(found, best), key=added_eur)
    if not found.study.file.build().demands or found.study.by_rule or added_eur(key) < 0.5:
        return ""
    return (
        f"In {_year(found, key)} it manages {number(float(best.years[key.scenario][key.year].tally.managed_mwh))} MWh,"
        f" and its flexibility costs {euros(added_eur(key))}. That includes cars that leave short and homes that get"
        " cold, so check in `simulate` that customers would accept it."
    )


def _of_outages(found: Found) -> str:
    """Say what the plan survives, and where it needs curtailment for that."""
    closed = {name for grid in set(found.strategies[2].plan) for name in closed_branches(found.ledger.file(grid))}
    if not (survived := [name for name in found.required if name in closed]):
        return ""
    text = f"It survives the loss of {'each of ' * (len(survived) > 1)}{joined(survived, 4)}."
    curtailed = [
        (key, outage)
        for key in _keys(found, found.strategies[2])
        for outage in found.ledger.tried_outages(key)
        if outage.branch in found.required and outage.limit
    ]
    if not curtailed:
        return text
    key, worst = max(curtailed, key=lambda pair: pair[1].excess_pct)
    branches, first_year = list(dict.fromkeys(own.branch for _, own in curtailed)), curtailed[0][0].year
    return (
        f"{text} For {joined(branches, 12)}, generators must then be curtailed, first in year {first_year}, and that"
        f" energy is not costed. With no control, losing {worst.branch} in {_year(found, key)} would {_harm(worst)}."
    )


def _keys(found: Found, strategy: Strategy) -> list[Key]:
    """Return the years of a plan in all scenarios, the earliest first."""
    scenarios = range(len(found.study.scenarios))
    return [Key(grid, scenario, year) for year, grid in enumerate(strategy.plan) for scenario in scenarios]


def _against_the_others(found: Found, tables: Mapping[str, pd.DataFrame], build: Any, manage: Any, best: Any) -> str:
    sentences = []
    saving_eur = build.present_cost_eur - best.present_cost_eur
    if not build.safe:
        sentences.append(f"Building alone {_failure(found, found.strategies[0])}.")
    elif saving_eur > 0.5:
        share = (
            f" ({percent(100 * saving_eur / build.present_cost_eur)})"
            if best.present_cost_eur > 0.01 * saving_eur
            else ""
        )
        sentences.append(f"The plan costs {euros(saving_eur)}{share} less than building alone.")
    elif found.ledger.may_have_means:
        sentences.append("No safe plan that manages costs less than building alone.")
    if build.trading_eur:
        sentences.append(
            f"Building alone is credited with the {euros(-build.trading_eur)} that the case's batteries earn."
        )
    if not manage.safe:
        sentences.append(f"Managing alone {_failure(found, found.strategies[1])}.")
    elif manage.present_cost_eur > best.present_cost_eur + 0.5:
        sentences.append(
            f"Managing alone is safe, but costs {euros(manage.present_cost_eur - best.present_cost_eur)} more."
        )
    later = tables["options"][tables["options"]["deferred_years"].fillna(0) > 0]
    is_never = later["build_year"] + later["deferred_years"] == found.study.spec.years
    deferred = [_deferral(row) for row in later[~is_never].itertuples()]
    if deferred and best.safe and build.safe:
        sentences.append(f"Managing defers {joined(deferred, 4)}.")
    if is_never.any() and best.safe and build.safe:
        sentences.append(f"Within these years, the plan does without {joined(list(later['option'][is_never]), 4)}.")
    sooner = tables["options"][(tables["options"]["best_year"] < tables["options"]["build_year"]).fillna(False)]
    if len(sooner) and best.safe and build.safe:
        sentences.append(f"The plan builds {joined(list(sooner['option']), 4)} sooner than building alone would.")
    if pd.notna(best.flex_worth_eur_per_mwh) and best.flex_worth_eur_per_mwh > 0:
        a_mwh = f"{euros(best.flex_worth_eur_per_mwh)} a MWh, or " * (best.flex_worth_eur_per_mwh < _MOST_EUR_PER_MWH)
        sentences.append(
            f"The plan's flexibility is worth up to {a_mwh}{euros(best.flex_worth_eur_a_year)} in each year of the"
            " study."
        )
    return " ".join(sentences)


def _failure(found: Found, strategy: Strategy) -> str:
    """Say how an unsafe strategy first fails."""
    key = next(key for key in _keys(found, strategy) if strategy.years[key.scenario][key.year].harm)
    is_managed, tally = strategy.name != "build", strategy.years[key.scenario][key.year].tally
    free, failed = found.ledger.whole(key), found.ledger.outage_harms(key, may_curtail=is_managed)
    by_violations = f"leaves violations from {_year(found, key)}"
    may_curtail = is_managed and found.study.spec.policy != "dim"
    if may_curtail and tally.stubborn_hours and free.stubborn_limit:
        by_violations += f", where no curtailment of generators can prevent {_a_violation(free.stubborn_limit)}"
    elif not is_managed and free.limits:
        by_violations += f", with {joined(list(map(_a_violation, free.limits)))}"
    if not failed:
        return by_violations
    worst = found.ledger.outage(key, max(failed, key=failed.__getitem__))
    if any(worst.still_lost):
        harm = "which cuts customers off"
    elif may_curtail:
        harm = f"after which no curtailment can prevent {_a_violation(str(worst.stubborn_limit))}"
    else:
        harm = f"which would {_harm(worst)}"
    if tally.unsafe_hours:
        return f"{by_violations}. Nor does it survive the loss of {worst.branch} in that year, {harm}"
    return f"does not survive the loss of {worst.branch} in {_year(found, key)}, {harm}"


def _a_violation(limit: str) -> str:
    return f"a {limit}" if limit == COLLAPSED else f"a violation of the {limit}"


def _harm(outage: Outage) -> str:
    if outage.limit == COLLAPSED:
        return "make the voltage collapse"
    amount = percent(outage.excess_pct)
    if " voltage of bus " in str(outage.limit):
        amount = f"{number(outage.excess_pct / 100, 2)} p.u."
    return f"violate the {outage.limit} by {amount}".removesuffix(".")


def _year(found: Found, key: Key) -> str:
    scenarios = found.study.scenarios
    return f"year {key.year}" + f" of scenario {scenarios[key.scenario].name}" * (len(scenarios) > 1)


def _of_the_manager(found: Found, build: Any, manage: Any) -> str:
    """Say what the verdict on managing owes to the case's devices or to the policy's forecasts."""
    policy = found.study.spec.policy
    if not found.ledger.may_have_means:
        return (
            f"The case has no device that {policy} can act on, so this says nothing of what managing could save. "
            + ("It dims only chargers and heat pumps." if policy == "dim" else _GIVE_CONTROL)
        )
    is_congested = any(own.harm and own.tally.unsafe_hours for years in found.strategies[1].years for own in years)
    if found.ledger.has_means and is_congested and not manage.managed_mwh:
        return f"In the years in which managing alone fails, {policy} moves no energy. Another policy may save more."
    first_unsafe = next((own for years in found.strategies[1].years for own in years if own.harm), None)
    if policy == "dim" and first_unsafe and first_unsafe.tally.unsafe_hours:
        return (
            "dim acts on the last step's measurements, so a sudden rise, as when cars arrive, can be unsafe for a"
            " step even if dimming then cures it. hedged and envelopes look ahead."
        )
    if (
        policy not in (*RULES, "dim")
        and first_unsafe
        and first_unsafe.tally.unsafe_hours > first_unsafe.tally.stubborn_hours + _ROUND_OFF_HOURS
    ):
        return (
            f"{policy} misses violations that curtailment could have saved, because it cannot see them coming. A scheme"
            " that acts at once on measurements may be safe: `policy: pro-rata` gives its figures."
        )
    curtailed_eur = manage.curtailment_eur - build.curtailment_eur  # inverters cut in both
    if not found.study.by_rule and manage.managed_mwh and curtailed_eur > _NOTABLE_SHARE * abs(manage.present_cost_eur):
        return (
            f"{policy} sets its limits a step ahead, so it curtails more than hindsight would. A scheme that acts at"
            " once on measurements may cost less: `policy: pro-rata` gives its figures."
        )
    return ""


def _deferral(option: Any) -> str:
    instead = " (or other works in its place)" * pd.isna(option.best_year)
    return f"{option.option}{instead} by {counted(option.deferred_years, 'year')}"


def _assumptions(found: Found) -> str:
    study, years = found.study, found.study.years
    if len(study.scenarios) == 1:
        growth = f"The study assumes {_growth(found, study.scenarios[0])}."
    else:
        growth = " ".join(f"Scenario {each.name} assumes {_growth(found, each)}." for each in study.scenarios)
    weather = "the case's constant powers"
    if years.is_recorded or years.is_sampled:
        weather = f"the weather and demand of {years.describe()}" + " (another seed draws another)" * years.is_sampled
    rate = f"costs are discounted at {100 * study.spec.discount_rate:g}% a year"
    options = f"{counted(len(found.ledger.options), 'option')} that the study proposed"
    has_proposed = study.given is None and bool(found.ledger.options)
    search = " The search did not weigh every plan, so a cheaper one may exist." * (not found.is_exact)
    if found.is_exact and not found.ledger.selection.is_whole:
        search = " Plans were compared on typical days, so another may cost a little less over whole years."
    choice = (
        f" It chooses among {options}. Others, or another mix, may cost less."
        if has_proposed
        else search * bool(found.ledger.options)
    )
    return f"{growth} Every year has {weather}, and {rate}.{choice}"


def _growth(found: Found, scenario: Scenario) -> str:
    if not any(scenario.growth_pct.values()):
        return "no growth"
    rest = "everything else" if len(scenario.stated_pct) > 1 else "everything"
    outdoor = {each.outdoor for each in getattr(found.study.file.entries, "heat_pumps", ())}
    words = {"*": rest} | {name: f"the heat pumps in {name}" for name in outdoor}
    rates = joined([f"{pct:g}% for {words.get(key, key)}" for key, pct in scenario.stated_pct.items()], 12)
    still = [each.name for each in growers_of(found.study.file) if each not in scenario.growth_pct]
    return f"a yearly growth of {rates}" + (f", and none for {joined(still)}" if still else "")


def _made_up(found: Found, best: Any) -> str:
    """Name the figures with no source on which the plans rest."""
    entries = found.study.file.entries
    chosen = {option for strategy in found.strategies[:3] for option in first_years(strategy.plan)}
    words = [word for option in sorted(chosen) for word in found.ledger.options[option].made_up]
    default = list(MARKET_EUR_PER_MWH)
    if entries.prices[entries.loss_price] == default:
        words.append(f"the price of energy (€{min(default)} to €{max(default)} a MWh)")
    if not found.study.by_rule or best.flex_eur > 0.5:
        for kind, (key, word) in _DEFAULT_PRICES.items():
            words += [word] * any(key not in entry.model_fields_set for entry in getattr(entries, kind, ()))
    if (
        best.penalty_eur > 0.5
        and entries.penalty_eur_per_pu == type(entries).model_fields["penalty_eur_per_pu"].default
    ):
        words.append("the penalty on a violation")
    words = list(dict.fromkeys(words))
    return f"These figures are made up, so give your own before you sign: {joined(words, 12)}." if words else ""


def _of_the_check(checks: pd.DataFrame) -> str:
    years = list(map(str, sorted(set(checks.query("strategy == 'best'")["year"]))))
    which = f"{len(years)} years" if len(years) > _MOST_TOLD else f"year{'s' * (len(years) > 1)} {joined(years)}"
    return f"The simulator has run {which} of this plan without a break, and the hardest years of the other plans."


def _warnings(found: Found, best: Any) -> list[str]:
    study = found.study
    warnings = seasonless_warning(study.case(study.file, 0, 0))
    if best.safe and best.unsafe_hours_max:
        warnings.append(
            f"The plan's manager leaves up to {in_hours(best.unsafe_hours_max)} a year unsafe, within the"
            f" {study.max_unsafe_pct:g}% that `max_unsafe_pct` allows. Their penalty is in its cost."
        )
    spurs = [name for name in closed_branches(study.file) if name not in found.required]
    if study.spec.survive == "all" and spurs:
        warnings.append(f"`survive: all` leaves out {joined(spurs)}, after whose loss no tie restores the supply.")
    today, last_years = (
        {link.name for link in study.file.links},
        _keys(found, found.strategies[2])[-len(study.scenarios) :],
    )
    may_curtail = study.spec.policy != "dim" and all(years[-1].is_managed for years in found.strategies[2].years)
    tried = (outage for key in last_years for outage in found.ledger.tried_outages(key))
    weak = {outage.branch: None for outage in tried if outage.branch not in today and outage.harm(may_curtail)}
    if found.required and weak:
        control = ", even with curtailment" if may_curtail else " with no control"
        warnings.append(
            f"`survive` covers today's branches. The loss of {joined(list(weak))}, which the plan lays, would violate a"
            f" limit in the last year{control}. See outages.csv."
        )
    return warnings
