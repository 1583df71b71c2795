"""A microgrid study's figures: those of appendix A, and the cost breakdown."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from anmctl.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, log_ticks, new_figure, styled
from anmctl.studies.microgrid.method.dispatch import Dispatch, own_surplus_kw
from anmctl.studies.microgrid.results import Row

STORAGE = {"none": "PV alone", "battery": "PV, battery", "hydrogen": "PV, hydrogen", "both": "PV, both stores"}
_LOOK = {"none": (ORANGE, "^"), "battery": (BLUE, "s"), "hydrogen": (GREEN, "D"), "both": (BLACK, "o")}
_ROBUST = {"none": ("-", ""), "search": (":", ", robust by search"), "exact": ("--", ", robust")}
_PARTS = {"pv": ORANGE, "battery": BLUE, "hydrogen": GREEN, "deficit": VERMILION, "feed_in": PURPLE}
_PRICE = "unserved_eur_per_kwh"
MOST_PANELS = 3


@styled
def price_figure(rows: Sequence[Row]) -> Figure:
    """Figures A.6 and A.7: the LEC against the price of unserved energy."""
    figure, panels = _sweep(
        rows, lambda row: row[_PRICE], "price_fall", lambda fall: f"Equipment {100 * fall:g}% cheaper" if fall else ""
    )
    prices = sorted({row[_PRICE] for row in rows})
    for axes in panels:
        axes.set_xlabel("Price of unserved or purchased energy, €/kWh")
        if prices[0] > 0 and prices[-1] >= 10 * prices[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if prices[-1] <= 1000 * prices[0] else (1,)))
            log_ticks(axes.xaxis)
        # PV alone soon costs many times more than any system with a store, and would flatten the other lines.
        top = min(axes.get_ylim()[1], 3 * min(max(line.get_ydata()) for line in axes.lines))
        if top > 0:
            axes.set_ylim(top=top)
        dense = np.geomspace(prices[0], prices[-1], 100) if prices[0] else prices
        axes.plot(dense, dense, color=GREY, linewidth=1, label="No microgrid", scaley=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled
def price_fall_figure(rows: Sequence[Row]) -> Figure:
    """Figure A.8: the LEC as all equipment gets cheaper."""
    figure, panels = _sweep(
        rows,
        lambda row: 100 * row["price_fall"],
        _PRICE,
        lambda price: "" if price is None else f"Unserved energy at {price:g} €/kWh",
    )
    for axes in panels:
        axes.set_xlabel("Fall in the price of all equipment, %")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _sweep(
    rows: Sequence[Row], position: Callable[[Row], float], panel_key: str, title: Callable[[Any], str]
) -> tuple[Figure, Any]:
    """A line for each kind of storage and of sizing, and a panel for the lowest, middle and highest `panel_key`."""
    values = sorted({row[panel_key] for row in rows})
    shown = [values[i] for i in np.unique(np.linspace(0, len(values) - 1, MOST_PANELS).astype(int))]
    figure, panels = new_figure(1, len(shown), 4.2, squeeze=False)
    for axes, value in zip(panels[0], shown, strict=True):
        for line in dict.fromkeys((row["storage"], row["robust"]) for row in rows):
            own = [row for row in rows if (row["storage"], row["robust"], row[panel_key]) == (*line, value)]
            points = sorted((position(row), row["lec_eur_per_kwh"]) for row in own)
            (colour, marker), (dashes, suffix) = _LOOK[line[0]], _ROBUST[line[1]]
            look = {"color": colour, "marker": marker, "markersize": 3.5, "linestyle": dashes}
            axes.plot(*zip(*points, strict=True), **look, label=STORAGE[line[0]] + suffix)
        axes.set_title(title(value))
        axes.set_ylim(min(0, 1.05 * axes.dataLim.y0), max(1e-3, 1.05 * axes.dataLim.y1))
    panels[0, 0].set_ylabel("LEC, €/kWh")
    return figure, panels[0]


@styled
def cost_figure(rows: Sequence[Row], labels: Sequence[str], deficit: str) -> Figure:
    """What each row's LEC is made of, beside the LEC of the rule-based controller."""
    figure, axes = new_figure(height_in=1.5 + 0.28 * len(rows))
    places, left = np.arange(len(rows)), np.zeros(len(rows))
    names = {"pv": "PV", "deficit": f"{deficit.capitalize()} energy", "feed_in": "Feed-in"}
    for part, colour in _PARTS.items():
        costs = np.array([row[f"{part}_part_eur_per_kwh"] for row in rows])
        if costs.any():
            axes.barh(places, costs, 0.7, left * (costs > 0), color=colour, label=names.get(part, part.capitalize()))
            left += np.maximum(costs, 0)
    for key, marker, label in (("lec", "|", "LEC"), ("rule_lec", "x", "LEC with no foresight")):
        lec = [row[f"{key}_eur_per_kwh"] for row in rows]
        axes.plot(lec, places, marker, color=BLACK, markersize=12 if marker == "|" else 6, label=label)
    axes.set_yticks(places, labels)
    axes.set(xlabel="€/kWh", ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=7)
    return figure


@styled
def operation_figure(dispatch: Dispatch) -> Figure:
    """Figure A.2: net demand and the stores' levels, in a year's two extreme weeks and throughout."""
    horizon = dispatch.horizon
    net_kw, store_kw = -own_surplus_kw(horizon, dispatch.equipment, dispatch.sizes), dispatch.store_kw
    days = np.arange(horizon.steps + 1) * horizon.step_h / 24
    week = min(round(7 * 24 / horizon.step_h), horizon.year_steps[0])
    # The first of several years from empty stores is not typical.
    skipped = horizon.year_steps[0] if len(horizon.year_steps) > 1 else 0
    weekly_kw = np.convolve(net_kw[skipped:][: horizon.year_steps[0]], np.ones(week), "valid")
    weeks = {"The week with the most net demand": weekly_kw.argmax(), "The week with the least": weekly_kw.argmin()}
    if len(weekly_kw) == 1:
        weeks = {"Net demand and the stores' power": weekly_kw.argmax()}

    figure, grid = new_figure(3, len(weeks), 7.5, squeeze=False)
    for (power, level, _), (title, offset) in zip(grid.T, weeks.items(), strict=True):
        first = skipped + offset
        steps, edges = slice(first, first + week), slice(first, first + week + 1)
        power.stairs(net_kw[steps], days[edges], fill=True, color="#CFCFCF", label="Net demand")
        for name, colour, kw in (("Battery", BLUE, store_kw[0]), ("Hydrogen", GREEN, store_kw[1])):
            power.stairs(-kw[steps], days[edges], baseline=None, color=colour, linewidth=1.2, label=f"{name} output")
        power.set_title(title)
        level.plot(days[edges], dispatch.levels_kwh[0, edges], color=BLUE)
        level.set(xlabel="Days from the start", ylim=(0, 1.05 * dispatch.sizes[1] or 1))
        level.sharex(power)
    grid[0, 0].set_ylabel("kW")
    grid[1, 0].set_ylabel("Battery level, kWh")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

    whole_width = grid[2, 0].get_gridspec()[2, :]
    for axes in grid[2]:
        axes.remove()
    tank, in_years = figure.add_subplot(whole_width), days[-1] > 800
    stride = max(1, horizon.steps // 4000)
    tank.plot(days[::stride] / (365 if in_years else 1), dispatch.levels_kwh[1, ::stride], color=GREEN)
    tank.set(xlabel=f"{'Years' if in_years else 'Days'} from the start", ylabel="Hydrogen level, kWh")
    tank.set_ylim(0, None if dispatch.levels_kwh[1].any() else 1)
    tank.set_title("" if dispatch.sizes[2] else "This system has no hydrogen")
    return figure
