"""Says in words what a recommendation rests on: its assumptions, its made-up figures and its checks."""

from typing import Any

import pandas as pd

from anmctl.experiment.years import seasonless_warning
from anmctl.formats.importing.options import MARKET_EUR_PER_MWH
from anmctl.report.wording import counted, in_hours, joined, percent
from anmctl.studies.reinforcement.growth import Scenario, growers_of
from anmctl.studies.reinforcement.ledger import Key
from anmctl.studies.reinforcement.method import Found
from anmctl.studies.reinforcement.outages import Outage, closed_branches
from anmctl.studies.reinforcement.plans import first_years

_MOST_TOLD = 6  # years
_NOTABLE_MISS = 0.05
_DEFAULT_PRICES = {
    "chargers": ("unserved_eur_per_mwh", "the price of what a car lacks"),
    "heat_pumps": ("discomfort_eur_per_kh", "the price of a cold home"),
}


def assumptions(found: Found) -> str:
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
    if any(cable.c_nf_per_km for cable in study.catalogue.cables):
        options += f" for a grid of {study.catalogue.frequency_hz:g} Hz"
    has_proposed = study.given is None and bool(found.ledger.options)
    search = " The search did not weigh every plan, so a cheaper one may exist." * (not found.is_exact)
    if found.is_exact and not found.ledger.selection.is_whole:
        search = " Plans were compared on typical days, so another may cost a little less over whole years."
    checks = [each for each in found.checks if each.safe and each.whole_eur]
    miss = max((abs(each.typical_eur / each.whole_eur - 1) for each in checks), default=0)
    hint = f" Typical days miss a year's running cost by up to {percent(100 * miss)}: try more `days`."
    hint *= bool(miss > _NOTABLE_MISS and found.ledger.options)
    choice = (
        f" It chooses among {options}. Others, or another mix, may cost less."
        if has_proposed
        else search * bool(found.ledger.options)
    )
    return f"{growth} Every year has {weather}, and {rate}.{choice}{hint}"


def _growth(found: Found, scenario: Scenario) -> str:
    if not any(scenario.growth_pct.values()):
        return "no growth"
    rest = "everything else" if len(scenario.stated_pct) > 1 else "everything"
    outdoor = {each.outdoor for each in getattr(found.study.file.entries, "heat_pumps", ())}
    words = {"*": rest} | {name: f"the heat pumps in {name}" for name in outdoor}
    rates = joined([f"{pct:g}% for {words.get(key, key)}" for key, pct in scenario.stated_pct.items()], 12)
    still = [each.name for each in growers_of(found.study.file) if each not in scenario.growth_pct]
    return f"a yearly growth of {rates}" + (f", and none for {joined(still)}" if still else "")


def made_up_figures(found: Found, best: Any) -> str:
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


def of_the_check(checks: pd.DataFrame) -> str:
    years = list(map(str, sorted(set(checks.query("strategy == 'best'")["year"]))))
    which = f"{len(years)} years" if len(years) > _MOST_TOLD else f"year{'s' * (len(years) > 1)} {joined(years)}"
    return f"The simulator has run {which} of this plan without a break, and the hardest years of the other plans."


def warnings_of(found: Found, best: Any) -> list[str]:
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
    return warnings + (_of_new_branches(found) if found.required else [])


def _of_new_branches(found: Found) -> list[str]:
    """Warn of the branches that the best plan lays and cannot lose, in the last year before any further works."""
    best, ledger, study = found.strategies[2], found.ledger, found.study
    today = {link.name for link in study.file.links}
    weak: list[tuple[Key, Outage]] = []
    for key in (key for key in found.keys_of(best) if best.plan[key.year + 1 : key.year + 2] != (key.grid,)):
        laid = (name for name in closed_branches(ledger.file(key.grid)) if name not in today)
        weak += [(key, outage) for name in laid if (outage := ledger.outage(key, name, is_whole=True)).harm(False)]
    if not weak:
        return []
    is_stubborn = [
        study.spec.policy != "dim" and best.years[key.scenario][key.year].is_managed and bool(outage.harm(True))
        for key, outage in weak
    ]
    key, worst = weak[is_stubborn.index(max(is_stubborn))]
    control = "even with curtailment" if any(is_stubborn) else "with no control"
    return [
        f"`survive` covers today's branches. The loss of {joined(list(dict.fromkeys(own.branch for _, own in weak)))},"
        f" which the plan lays, would violate a limit. That of {worst.branch} would do so in {found.in_words(key)},"
        f" {control}."
    ]
