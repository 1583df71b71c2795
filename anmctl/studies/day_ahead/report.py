"""The tables and page of a day-ahead study."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from anmctl.report.finding import Finding
from anmctl.report.page import Picture, Section, publish, saved_picture
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, counted, euros
from anmctl.studies.day_ahead.figures import LABELS, cost_figure, scenario_figure, sweep_figure, tree_figure
from anmctl.studies.day_ahead.method.approaches import Comparison, Outcome
from anmctl.studies.day_ahead.run import DayAheadFindings

_MOST_NAMED = 4


def tables(findings: DayAheadFindings) -> list[Table]:
    return [_cost_table(findings.comparison), *([_regime_table(findings.sweep)] if findings.sweep else [])]


def cautions(findings: DayAheadFindings) -> list[str]:
    comparison, lines = findings.comparison, []
    if comparison.dead_ends:
        problem, (first, *_) = comparison.tree.day.problem, comparison.dead_ends
        chance = problem.probability[[end.node for end in comparison.dead_ends]].sum()
        scenario, period = np.argwhere(problem.paths == first.node)[0] + 1
        lines.append(
            f"With a probability of {100 * chance:.3g}%, the mean-scenario approach is left with no plan, so it has no "
            f"expected cost. One such dead end is in period {period} of scenario {scenario}. {first.conflict}"
        )
    unproven = [LABELS[name] for name, outcome in comparison.outcomes.items() if not outcome.complete]
    unproven += ["price sweep"] * any(not outcome.complete for outcome in findings.sweep.values())
    if unproven:
        lines.append(
            f"The search for reservations was cut short, by time_limit_s or by a failed solve, for: "
            f"{', '.join(unproven)}. The schedules are feasible, but cheaper ones may exist."
        )
    if not comparison.tree.complete and comparison.tree_floor_eur < comparison.tree.statistics.expected_eur - 0.005:
        lines.append(f"The tree's open branches cost {_euros(comparison.tree_floor_eur)} € or more.")
    return lines


def finding_of(findings: DayAheadFindings) -> Finding:
    comparison = findings.comparison
    figures, gain_eur = comparison.tree.statistics, comparison.stochastic_value_eur
    plan = (
        f"Reserve {_reserved(comparison.tree)}. The day is then expected to cost {euros(figures.expected_eur)}, and"
        f" {euros(figures.greatest_eur)} in its worst scenario, with every limit kept in all of them."
    )
    against = "Planning on the mean scenario may be left with no plan"
    if not np.isnan(gain_eur):
        against = f"Planning on the mean scenario would cost {_euros(gain_eur)} € more"
    foresight = f"perfect information would save {_euros(comparison.information_value_eur)} €"
    return Finding([f"{plan} {against}, and {foresight}."], cautions(findings))


def write_report(name: str, notes: list[str], findings: DayAheadFindings, folder: Path) -> Path:
    def picture(figure: Figure, file: str, caption: str) -> Picture:
        return saved_picture(figure, caption, folder, file)

    comparison, (costs, *regimes) = findings.comparison, tables(findings)
    # Where the tree gains most, or failing that where it pays most.
    gain = np.nan_to_num(comparison.mean_scenario.cost_eur - comparison.tree.cost_eur, nan=np.inf)
    shown = int(np.argmax(gain if gain.max() > 0.005 else comparison.tree.cost_eur))
    by_scenario = picture(cost_figure(comparison), "costs", "The chance that the day costs more than a given sum.")
    story = f"Scenario {shown + 1}: what each approach orders, and what the AC power flow makes of it."
    sections = [
        Section("Costs", [costs, by_scenario]),
        Section(
            "Scenarios",
            [
                picture(tree_figure(comparison.tree.day, shown), "tree", "The scenarios, and their mean."),
                picture(scenario_figure(comparison, shown), "scenario", story),
            ],
        ),
    ]
    if findings.sweep:
        sweep = picture(sweep_figure(findings.sweep), "sweep", "The scenario tree's solution at each price.")
        sections.append(Section("Price of flexibility", [*regimes, sweep]))
    lead = [f"Note: {note}." for note in notes]
    return publish(folder, f"Day-ahead reservation: {name}", finding_of(findings), sections, lead)


def _cost_table(comparison: Comparison) -> Table:
    rows = [
        [LABELS[name], _reserved(outcome), *map(_euros, outcome.statistics), _curtailed(outcome)]
        for name, outcome in comparison.outcomes.items()
    ]
    header = ["approach", "reserves", "expected", "greatest", "least", "deviation", "curtailed, %"]
    stochastic = comparison.stochastic_value_eur
    note = (
        f"Value of the stochastic solution: {'undefined' if np.isnan(stochastic) else _euros(stochastic) + ' €'}. "
        f"Value of perfect information: {_euros(comparison.information_value_eur)} €."
    )
    return Table("Cost over the scenarios, €", header, rows, 2, note)


def _regime_table(sweep: Mapping[float, Outcome]) -> Table:
    """Neighbouring prices with the same reservations share a row."""
    rows = []
    for _, group in groupby(sweep, key=lambda price: sweep[price].reserved[0].tolist()):
        prices = list(group)
        ends = prices[0], prices[-1]
        span = " to ".join(dict.fromkeys(f"{price:g}" for price in ends))
        cost = " to ".join(dict.fromkeys(_euros(sweep[price].statistics.expected_eur) for price in ends))
        rows.append([span, _reserved(sweep[prices[0]]), cost, _curtailed(sweep[prices[0]])])
    return Table("The tree at each price", ["flex_price", "reserves", "expected cost, €", "curtailed, %"], rows, 2)


def _reserved(outcome: Outcome) -> str:
    if (outcome.reserved != outcome.reserved[0]).any():
        return "by scenario"
    names = [name for name, taken in zip(outcome.day.problem.flexible.names, outcome.reserved[0], strict=True) if taken]
    return counted(len(names), "load") if len(names) > _MOST_NAMED else ", ".join(names) or "nothing"


def _euros(cost: float) -> str:
    return MISSING if np.isnan(cost) else f"{cost:z,.2f}"


def _curtailed(outcome: Outcome) -> str:
    return _euros(100 * outcome.curtailed_share)
