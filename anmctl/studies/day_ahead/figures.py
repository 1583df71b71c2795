"""The figures of a day-ahead study, after Figures 2.7 to 2.12."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from anmctl.report.style import BLACK, BLUE, GREEN, GREY, LIMIT, ORANGE, PURPLE, new_figure, styled
from anmctl.report.time_axis import mark_dates
from anmctl.studies.day_ahead.method.approaches import Comparison, Outcome
from anmctl.studies.day_ahead.method.day import Day
from anmctl.studies.day_ahead.method.replay import replay, without_control

LABELS = {"mean-scenario": "mean scenario", "tree": "scenario tree", "perfect": "perfect information"}
_LOOKS: dict[str, dict[str, object]] = {
    "mean-scenario": {"color": ORANGE, "linewidth": 3.2},
    "tree": {"color": BLUE, "linewidth": 1.8},
    "perfect": {"color": GREEN, "linestyle": ":", "linewidth": 1.8},
}


def _mark_periods(axes: Axes, day: Day) -> str:
    """Period n is drawn at n. Returns the axis' label."""
    if day.dates is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return "period"
    return f"start of the period ({mark_dates(axes, day.dates.from_row(-1), most_ticks=4)})"


@styled
def tree_figure(day: Day, shown: int) -> Figure:
    figure, panels = new_figure(1, 2, 3.2, sharex=True)
    problem = day.problem
    periods = np.arange(problem.paths.shape[1]) + 1
    totals = day.potential_mw.sum(axis=1), problem.demand_mva.real.sum(axis=1)
    titles = "Potential of the controllable generators", "Demand, less other generation"
    for axes, total, title in zip(panels, totals, titles, strict=True):
        paths = total[problem.paths]
        axes.plot(periods, paths.T, ".:", color=GREY, linewidth=0.9, markersize=3)
        axes.plot(periods, day.scenario_probability @ paths, ".-", color=BLACK, label="mean")
        axes.plot(periods, paths[shown], ".-", color=PURPLE, label=f"scenario {shown + 1}")
        axes.set(title=title, ylabel="MW")
        axes.set_xlabel(_mark_periods(axes, day))
    panels[0].legend()
    return figure


@styled
def cost_figure(comparison: Comparison) -> Figure:
    figure, axes = new_figure(height_in=3.2)
    for name, outcome in comparison.outcomes.items():
        order = np.argsort(cost := outcome.cost_eur)  # a dead end is NaN, and so never counts as paid for
        beyond = 100 * (1 - np.r_[0, outcome.day.scenario_probability[order].cumsum()])
        axes.step(np.r_[0, cost[order].round(3)], beyond, where="post", label=LABELS[name], **_LOOKS[name])
    axes.set(xlabel="cost of the day, €", ylabel="chance of costing more, %", ylim=(-2, 102))
    axes.legend()
    return figure


@styled
def scenario_figure(comparison: Comparison, scenario: int) -> Figure:
    figure, panels = new_figure(2, 3, 5.2, sharex=True)
    potential, consumption, curtailed, loading, highest, lowest = panels.flat
    day = comparison.tree.day
    network, path = day.problem.network, day.problem.paths[scenario]
    edges = np.arange(len(path) + 1) + 0.5
    drawn = [("no control", without_control(day), {"color": GREY, "linewidth": 1.0})]
    drawn += [(LABELS[name], outcome, _LOOKS[name]) for name, outcome in comparison.outcomes.items()]
    for label, outcome, look in drawn:
        state = replay(outcome)
        for axes, values in (
            (consumption, (day.baseline_mw[path] + outcome.schedules[scenario].modulation_mw).sum(axis=1)),
            (curtailed, outcome.curtailed_mw[scenario].sum(axis=1)),
            (loading, state.loading_max_pct[scenario]),
            (highest, state.vm_max_pu[scenario]),
            (lowest, state.vm_min_pu[scenario]),
        ):
            axes.stairs(values.round(4), edges, baseline=None, label=label, **look)
    potential.stairs(day.potential_mw[path].sum(axis=1), edges, baseline=None, color=BLACK, linewidth=1.4)
    loading.axhline(100, label="limit", **LIMIT)
    highest.axhline(network.vm_max_pu[network.free].max(), **LIMIT)
    lowest.axhline(network.vm_min_pu[network.free].min(), **LIMIT)
    titles = "Potential generation, MW", "Flexible loads, MW", "Curtailment, MW", "Highest loading, %"
    for axes, title in zip(panels.flat, (*titles, "Highest voltage, p.u.", "Lowest voltage, p.u."), strict=True):
        axes.set_title(title)
    figure.supxlabel(_mark_periods(lowest, day), fontsize="medium")
    figure.legend(*loading.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


@styled
def sweep_figure(sweep: Mapping[float, Outcome]) -> Figure:
    figure, panels = new_figure(1, 3, 3.0, sharex=True)
    curves = {
        "Loads reserved": [outcome.reserved_loads for outcome in sweep.values()],
        "Expected curtailment, % of potential": [100 * outcome.curtailed_share for outcome in sweep.values()],
        "Expected cost, €": [outcome.statistics.expected_eur for outcome in sweep.values()],
    }
    for axes, (title, values), style in zip(panels, curves.items(), ("steps-mid", "steps-mid", "default"), strict=True):
        axes.plot(list(sweep), np.round(values, 4), "o-", drawstyle=style, color=BLUE, markersize=3)
        axes.update_datalim([(next(iter(sweep)), 0)])
        axes.set(title=title, xlabel="price of flexibility")
    panels[0].yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure
