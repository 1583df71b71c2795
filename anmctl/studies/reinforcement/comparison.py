"""Says in words how the three strategies compare, and why one fails."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from anmctl.experiment.years import followed_processes
from anmctl.report.wording import counted, euros, in_hours, joined, number, percent
from anmctl.studies.reinforcement.method import Found, Strategy
from anmctl.studies.reinforcement.outages import Outage
from anmctl.studies.reinforcement.screening import COLLAPSED
from anmctl.studies.reinforcement.study import RULES

_NOTABLE_SHARE = 0.1  # of a cost
_ROUND_OFF_HOURS = 1e-3
_MOST_EUR_PER_MWH = 1e4  # a higher worth says only that next to no energy is managed
_GIVE_CONTROL = "Give its generators a control, or import the grid with --control all."


def against_the_others(found: Found, tables: Mapping[str, pd.DataFrame], build: Any, manage: Any, best: Any) -> str:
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
    spent_eur = tables["plan"].groupby("strategy")["cost_eur"].sum()
    if best.safe and build.safe and spent_eur.get("best", 0) > spent_eur.get("build", 0) + 0.5:
        sentences.append(
            f"Its works have a higher price, of {euros(spent_eur['best'])} against {euros(spent_eur.get('build', 0))}."
        )
    if build.trading_eur:
        sentences.append(
            f"Building alone is credited with the {euros(-build.trading_eur)} that the case's batteries earn."
        )
    if not manage.safe:
        sentences.append(f"Managing alone {_failure(found, found.strategies[1])}.")
    elif manage.present_cost_eur > best.present_cost_eur + 0.5:
        allowed = f" with up to {in_hours(manage.unsafe_hours_max)} of violation a year" * (manage.unsafe_hours_max > 0)
        sentences.append(
            f"Managing alone {'counts as' if allowed else 'is'} safe{allowed}, but costs"
            f" {euros(manage.present_cost_eur - best.present_cost_eur)} more."
        )
    later = tables["options"][tables["options"]["deferred_years"].fillna(0) > 0]
    is_never = later["build_year"] + later["deferred_years"] == found.study.spec.years
    deferred = [_deferral(row) for row in later[~is_never].itertuples()]
    if deferred:
        sentences.append(f"Managing defers {joined(deferred, 4)}.")
    if is_never.any():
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


def _deferral(option: Any) -> str:
    instead = " (or other works in its place)" * pd.isna(option.best_year)
    return f"{option.option}{instead} by {counted(option.deferred_years, 'year')}"


def _failure(found: Found, strategy: Strategy) -> str:
    """Say how an unsafe strategy first fails."""
    key = next(key for key in found.keys_of(strategy) if strategy.years[key.scenario][key.year].harm)
    is_managed, tally = strategy.name != "build", strategy.years[key.scenario][key.year].tally
    free, failed = found.ledger.whole(key), found.ledger.outage_harms(key, may_curtail=is_managed)
    by_violations = f"leaves violations from {found.in_words(key)}"
    may_curtail = is_managed and found.study.spec.policy != "dim"
    if may_curtail and tally.stubborn_hours and free.stubborn_limit:
        by_violations += (
            f", where no curtailment of controllable generators can prevent {_a_violation(free.stubborn_limit)}"
        )
    elif not is_managed and free.limits:
        by_violations += f", with {joined(list(map(_a_violation, free.limits)))}"
        last = found.keys_of(strategy)[-len(found.study.scenarios) :][key.scenario]
        if others := [name for name in found.ledger.whole(last).limits if name not in free.limits]:
            by_violations += f", and in the last year {joined(list(map(_a_violation, others)))}"
    if not failed:
        return by_violations
    worst = found.ledger.outage(key, max(failed, key=failed.__getitem__))
    if any(worst.still_lost):
        harm = "which cuts customers off"
    elif may_curtail:
        harm = f"after which no curtailment can prevent {_a_violation(str(worst.stubborn_limit))}"
    else:
        harm = f"which would {harm_in_words(worst)}"
    if tally.unsafe_hours:
        return f"{by_violations}. Nor does it survive the loss of {worst.branch} in that year, {harm}"
    return f"does not survive the loss of {worst.branch} in {found.in_words(key)}, {harm}"


def _a_violation(limit: str) -> str:
    return f"a {limit}" if limit == COLLAPSED else f"a violation of the {limit}"


def harm_in_words(outage: Outage) -> str:
    if outage.limit == COLLAPSED:
        return "make the voltage collapse"
    amount = percent(outage.excess_pct)
    if " voltage of bus " in str(outage.limit):
        amount = f"{number(outage.excess_pct / 100, 2)} p.u."
    return f"violate the {outage.limit} by {amount}".removesuffix(".")


def of_the_manager(found: Found, build: Any, manage: Any) -> str:
    """Say what the verdict on managing owes to the case's devices or to the policy's forecasts."""
    policy = found.study.spec.policy
    if not found.ledger.may_have_means:
        has_more = policy in ("hedged", "lookahead") and any(load.flex for load in found.study.file.entries.loads)
        mend = "Its services need a higher `flex`." if has_more else _GIVE_CONTROL
        return (
            f"The case has no device that {policy} can act on, so this says nothing of what managing could save. "
            + ("It dims only chargers and heat pumps." if policy == "dim" else mend)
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
        and len(found.study.file.build().generators)
        and first_unsafe
        and first_unsafe.tally.unsafe_hours > first_unsafe.tally.stubborn_hours + _ROUND_OFF_HOURS
    ):
        return (
            f"{policy} misses violations that curtailment could have saved, because it cannot see them coming. A scheme"
            " that acts at once on measurements may be safe: `policy: pro-rata` gives its figures."
        )
    curtailed_eur = manage.curtailment_eur - build.curtailment_eur  # inverters cut in both
    followed = followed_processes(found.study.file.build())
    is_uncertain = any(not each.known and (each.model is not None or each.series is not None) for each in followed)
    curtails_ahead = is_uncertain and not found.study.by_rule
    if curtails_ahead and manage.managed_mwh and curtailed_eur > _NOTABLE_SHARE * abs(manage.present_cost_eur):
        return (
            f"{policy} sets its limits a step ahead, so it curtails more than hindsight would. A scheme that acts at"
            " once on measurements may cost less: `policy: pro-rata` gives its figures."
        )
    return ""
