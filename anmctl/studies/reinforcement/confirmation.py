"""Holds plans against whole years, and works out the figures that are reported for them.

Every year of a plan is solved whole with no control. Its hardest years also go through the simulator without a break,
and so do further managed years, until the costs of those between can be told to within a few percent.
"""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from anmctl.studies.reinforcement.ledger import Key, Ledger, Running
from anmctl.studies.reinforcement.outages import Outage, closed_branches
from anmctl.studies.reinforcement.periods import Controls
from anmctl.studies.reinforcement.plans import Plan
from anmctl.studies.reinforcement.screening import Tally

_CLOSE_ENOUGH = 0.03  # of a managed year's cost
_SAME_COST = 1e-4  # of a year's cost with no control, in the study and in the simulator
_FAR_OFF = 0.1  # of a managed year's cost: typical days that miss it by more could mislead the search
_DAYS_FOR_COSTS = 4


class Check(NamedTuple):
    """A row of checks.csv."""

    strategy: str
    scenario: str
    year: int
    typical_eur: float
    whole_eur: float
    unsafe_hours: float
    safe: bool
    policy: str
    reported_eur: float
    confirmed: bool


def keys_of(plan: Plan, scenario: int) -> list[Key]:
    return [Key(grid, scenario, year) for year, grid in enumerate(plan)]


def hardest(ledger: Ledger, keys: Sequence[Key]) -> list[Key]:
    """Return, for each of a plan's grids, its years with the most violation, and with the most that curtailment leaves.

    With no violation, it is the year with the highest losses.
    """
    found = []
    for _, same in groupby(keys, lambda key: key.grid):
        years = {key: ledger.whole(key) for key in same}
        found.append(
            max(years, key=lambda key: (years[key].pressure.excess_hours, years[key].tally.loss_eur, key.year))
        )
        if stubborn := [key for key in years if years[key].pressure.stubborn_excess_hours]:
            found.append(max(stubborn, key=lambda key: years[key].pressure.stubborn_excess_hours))
    return sorted(set(found), key=lambda key: key.year)


def stands(ledger: Ledger, keys: Sequence[Key], running: Callable[[Key], Running], required: Sequence[str]) -> bool:
    """Say whether whole years bear out what the search took a plan for. If not, the ledger now knows better."""
    was_safe = [not running(key).harm for key in keys]
    is_managed = running != ledger.unmanaged

    def is_unchanged(days: dict[int, Controls]) -> bool:
        return not ledger.add_days(days) and was_safe == [not running(key).harm for key in keys]

    for key in (key for key, is_safe in zip(keys, was_safe, strict=True) if is_safe and not ledger.judges_first_row):
        ledger.judges_first_row = bool(ledger.first_row(key).excess_hours)
    days: dict[int, Controls] = {}
    for key, is_safe in zip(keys, was_safe, strict=True):
        typical, whole = ledger.typical(key), ledger.whole(key)
        days |= whole.worst_days if is_safe and whole.tally.unsafe_hours and not typical.tally.unsafe_hours else {}
        days |= whole.stubborn_days if is_safe and not typical.tally.stubborn_hours else {}
    if not is_unchanged(days) or (not is_managed and _builds_too_soon(ledger, keys)):
        return False
    safe_keys = [key for key, is_safe in zip(keys, was_safe, strict=True) if is_safe]
    if not _survives(ledger, safe_keys, is_managed, required):
        return False
    congested = [key for key in hardest(ledger, safe_keys) if is_managed and ledger.is_congested(key)]
    ledger.run_whole(congested)
    for key in (key for key in congested if running(key).harm):
        tally = Tally._make(ledger.whole_managed[key])
        days[int((tally.unsafe_hours + 1e3 * tally.stubborn_hours).argmax())] = ()
    return is_unchanged(days)


def _builds_too_soon(ledger: Ledger, keys: Sequence[Key]) -> bool:
    """A typical day may show a violation that the whole year lacks, if its regulators start in other positions."""
    without = [key._replace(grid=before) for key, before in zip(keys, (0, *(key.grid for key in keys)), strict=False)]
    feared = [key for key in without if key not in keys and ledger.is_congested(key)]
    return any(not ledger.whole(key).tally.unsafe_hours and not ledger.is_congested(key) for key in feared)


def _survives(ledger: Ledger, keys: Sequence[Key], is_managed: bool, required: Sequence[str]) -> bool:
    """Try every required outage on typical days, and over each grid's first, last and hardest years.

    Years that are thought to need no manager must do without curtailment. The search learns of the worst failure.
    """

    def stretch(key: Key) -> tuple[int, bool]:
        return key.grid, is_managed and ledger.study.spec.policy != "dim" and bool(ledger.unmanaged(key).harm)

    if not required:
        return True
    may_curtail = {key: stretch(key)[1] for key in keys}
    ends = {same[end] for _, group in groupby(keys, stretch) for same in [list(group)] for end in (0, -1)}
    for is_whole, tried in ((False, keys), (True, sorted(ends.union(hardest(ledger, keys))))):
        worst: dict[str | None, tuple[float, Outage]] = {}  # with its harm, by the tie that restores it
        for key in tried:
            closed = closed_branches(ledger.file(key.grid))
            for outage in (ledger.outage(key, branch, is_whole) for branch in required if branch in closed):
                if (harm := outage.harm(may_curtail[key])) > worst.get(outage.close, (0,))[0]:
                    worst[outage.close] = harm, outage
        if failed := [outage for _, outage in worst.values()]:
            ledger.outages += [each.branch for each in failed if each.branch not in ledger.outages]
            ledger.add_days({day: own for each in failed for day, own in (each.worst_days or {}).items()})
            return False
    return True


def add_days_for_costs(ledger: Ledger, keys: Sequence[Key]) -> bool:
    """Where typical days miss the cost of a managed year, add the days that they stand for worst. Say if any was."""
    stand_in, days = ledger.selection.stand_in, dict[int, Controls]()
    for key in (key for key in keys if key in ledger.whole_managed and stand_in is not None):
        daily_eur = Tally._make(ledger.whole_managed[key]).cost_eur
        whole = ledger.yearly(ledger.whole_managed[key])
        if not _is_close(ledger.managed(key).tally, whole, _FAR_OFF):
            days = dict.fromkeys(np.argsort(-abs(daily_eur - daily_eur[stand_in]))[:_DAYS_FOR_COSTS].tolist(), ())
    return ledger.add_days(days)


def unmanaged_years(ledger: Ledger, keys: Sequence[Key]) -> list[Running]:
    tallies = [ledger.whole(key).tally for key in keys]
    return [ledger.unmanaged(key)._replace(tally=tally) for key, tally in zip(keys, tallies, strict=True)]


def run_managed_years(ledger: Ledger, keys: Sequence[Key]) -> None:
    """Run the policy through whole years of a plan, until the costs of those between can be told."""
    active = [key for key in keys if not ledger.is_idle(key)]
    ledger.run_on_typical_days(active)
    ledger.run_whole(active if ledger.study.by_rule else ())  # a rule takes little time
    ledger.run_whole([*filter(ledger.is_congested, hardest(ledger, keys)), *active[:1], *active[-1:]])
    while doubtful := [key for key in _around_the_first_unsafe(ledger, active) if key not in ledger.whole_managed]:
        ledger.run_whole(doubtful)

    def is_predictable(first: int, middle: int, last: int, expected: Sequence[Tally]) -> bool:
        """Typical days must be near the mark in all three years, or the middle one could agree by chance."""
        guesses = [(each, _scaled_to_the_year(ledger, active[each]), _FAR_OFF) for each in (first, middle, last)]
        return all(
            _is_close(guess, ledger.yearly(ledger.whole_managed[active[each]]), share)
            for each, guess, share in [*guesses, (middle, expected[middle], _CLOSE_ENOUGH)]
        )

    spans = list(pairwise(index for index, key in enumerate(active) if key in ledger.whole_managed))
    while thirds := [(first, (first + last) // 2, last) for first, last in spans if last - first > 1]:
        expected = _corrected(ledger, active)
        ledger.run_whole(active[middle] for _, middle, _ in thirds)
        spans = [half for years in thirds if not is_predictable(*years, expected) for half in pairwise(years)]

    def is_disputed(key: Key, corrected: Tally) -> bool:
        return key not in ledger.whole_managed and ledger.is_safe(key, corrected) != ledger.is_safe(
            key, ledger.managed(key).tally
        )

    while disputed := [
        key for key, own in zip(active, _corrected(ledger, active), strict=True) if is_disputed(key, own)
    ]:
        ledger.run_whole([disputed[len(disputed) // 2]])


def managed_years(ledger: Ledger, keys: Sequence[Key]) -> list[Running]:
    """Return each year of a plan that has been run: the simulator's own figures, or those between two such years."""
    tallies = {key: ledger.whole(key).tally for key in keys}
    active = [key for key in keys if not ledger.is_idle(key)]
    tallies |= zip(active, _corrected(ledger, active), strict=True)
    return [ledger.managed(key)._replace(tally=tallies[key]) for key in keys]


def _corrected(ledger: Ledger, keys: Sequence[Key]) -> list[Tally]:
    """Return the estimates from typical days, with the errors that they have in the simulated years on either side."""
    if not keys:
        return []
    estimates = np.array([_scaled_to_the_year(ledger, key) for key in keys])
    known = [index for index, key in enumerate(keys) if key in ledger.whole_managed]
    errors = np.array([ledger.yearly(ledger.whole_managed[keys[index]]) for index in known]) - estimates[known]
    tallies = estimates + np.column_stack([np.interp(range(len(keys)), known, each) for each in errors.T])
    return list(map(Tally._make, np.where(np.array(Tally._fields) == "flex_eur", tallies, np.maximum(tallies, 0))))


def _around_the_first_unsafe(ledger: Ledger, keys: Sequence[Key]) -> Sequence[Key]:
    first = next((index for index, key in enumerate(keys) if ledger.managed(key).harm), None)
    return [] if first is None else keys[max(first - 1, 0) : first + 1]


def _scaled_to_the_year(ledger: Ledger, key: Key) -> Tally:
    """Correct the policy's tally on typical days by what those days miss of the whole year with no control."""
    typical, whole, tally = ledger.typical(key), ledger.whole(key), ledger.managed(key).tally
    pairs = ((whole.tally.loss_eur, typical.tally.loss_eur), *zip(whole.pressure, typical.pressure, strict=True))
    losses, excess, _, need = (float(part / of_days) if of_days else 1.0 for part, of_days in pairs)
    return Tally._make(np.multiply(tally, [losses, need, 1, excess, need, 1, 1]))


def _is_close(estimate: Tally, found: Tally, share: float) -> bool:
    return bool(abs(estimate.cost_eur - found.cost_eur) <= share * abs(found.cost_eur) + 1e-6)


def checks_of(ledger: Ledger, strategy: str, keys: Sequence[Key], years: Sequence[Running]) -> list[Check]:
    """Return a row for each year of a plan that the simulator has run. It now runs the hardest that have no control."""
    study = ledger.study
    is_run = [own.is_managed and not ledger.is_idle(key) for key, own in zip(keys, years, strict=True)]
    simulated = {key: ledger.whole_managed[key] for key in keys if is_run[key.year] and key in ledger.whole_managed}
    free = [key for key in hardest(ledger, keys) if not is_run[key.year]]
    simulated |= zip(free, ledger.operate([ledger.task(key, [study.year.whole], False) for key in free]), strict=True)
    checks = []
    for key in sorted(simulated, key=lambda key: key.year):
        whole, reported = ledger.yearly(simulated[key]), years[key.year]
        typical = ledger.managed(key) if is_run[key.year] else ledger.unmanaged(key)
        is_safe = ledger.is_safe(key, whole) if is_run[key.year] else not whole.unsafe_hours
        checks.append(
            Check(
                strategy,
                study.scenarios[key.scenario].name,
                key.year,
                typical_eur=float(typical.tally.cost_eur),
                whole_eur=float(whole.cost_eur),
                unsafe_hours=float(whole.unsafe_hours),
                safe=is_safe,
                policy=study.spec.policy if is_run[key.year] else "none",
                reported_eur=float(reported.tally.cost_eur),
                confirmed=_is_close(reported.tally, whole, _SAME_COST) and (is_safe or bool(reported.harm)),
            )
        )
    return checks
