"""The tables, figure and page of a bounds study."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from anmctl.report.finding import Finding
from anmctl.report.page import Section, publish, saved_picture
from anmctl.report.style import MARKERS, PALETTE, log_ticks, new_figure, plain, styled
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, euros, number, percent
from anmctl.studies.bounds.method.study import Bounds, Method, Result
from anmctl.studies.bounds.spec import BoundsStudy, Instance

_KEYS = ("case", "cost", "T")
_LEAST_DRAWN_GAP_PCT = 0.01
_MOST_DRAWN = 60


def tables(study: BoundsStudy, found: Sequence[Bounds]) -> list[Table]:
    """The best bounds, then the gaps and times of Table 3.2a and b, then the infeasibilities of Table 3.2c."""
    methods = study.spec.methods
    best, gaps, infeasibilities = [], [], []
    for instance, bounds in zip(study.instances, found, strict=True):
        keys = [instance.case, instance.cost, str(instance.periods)]
        upper, lower, results = bounds.upper, bounds.best_lower_eur, [bounds.lower.get(method) for method in methods]
        reserved = f"{bounds.schedule.reserved.sum():.0f} of {len(bounds.schedule.reserved)}" if bounds.schedule else ""
        costs = [_euros(upper.cost_eur), "infeasible" if bounds.is_infeasible else _euros(lower)]
        best.append([*keys, *costs, _percent(bounds.gap(lower)), reserved or MISSING, _seconds(upper)])
        gaps.append([*keys, *(cell for result in results for cell in _gap_and_time(bounds, result))])
        infeasibilities.append([*keys, *(_scientific(result) for result in (*results, upper))])
    late = any(result.timed_out for bounds in found for result in (bounds.upper, *bounds.lower.values()))
    note = (
        "The gap is (upper − lower) / lower, and times are of CPU."
        + late * "\n* The time limit stopped it; its bound holds all the same."
    )
    if any(bounds.schedule and result.cost_eur <= 0 for bounds in found for result in bounds.lower.values()):
        note += f"\n{MISSING} marks a lower bound that is not positive."
    return [
        Table("Best bounds", [*_KEYS, "upper, €", "lower, €", "gap, %", "reserved", "upper, s"], best, 2),
        Table("Gap and time", [*_KEYS, *(h for method in methods for h in (f"{method}, %", "s"))], gaps, 2, note),
        Table("Sum of squared infeasibilities, p.u.", [*_KEYS, *methods, "upper"], infeasibilities, 2),
    ]


def failures(study: BoundsStudy, found: Sequence[Bounds]) -> list[str]:
    def verdict(instance: Instance, bounds: Bounds) -> str:
        state = "is infeasible" if bounds.is_infeasible else "has no schedule yet, though none is ruled out"
        return f"{instance} {state}. {bounds.conflict}"

    return [verdict(*pair) for pair in zip(study.instances, found, strict=True) if not pair[1].schedule]


def finding_of(study: BoundsStudy, found: Sequence[Bounds]) -> Finding:
    solved = [(instance, bounds) for instance, bounds in zip(study.instances, found, strict=True) if bounds.schedule]
    gaps_pct = np.array([100 * bounds.gap(bounds.best_lower_eur) for _, bounds in solved])
    if not solved:
        text = "No schedule was found that keeps the limits."
    elif len(found) == 1:
        ((instance, bounds),) = solved
        text = f"The best schedule found for {instance} costs {euros(bounds.upper.cost_eur)}."
        text += (
            f" None can cost less than {euros(bounds.best_lower_eur)}"
            if np.isfinite(bounds.best_lower_eur)
            else " No lower bound was found"
        )
        text += f", so it is proven to within {percent(max(gaps_pct[0], 0))}." if np.isfinite(gaps_pct[0]) else "."
    else:
        text = f"Schedules were found for {len(solved)} of {len(found)} instances."
        text += f" Of these, {(gaps_pct <= 1).sum()} are proven to within 1% of the best."
        if np.isfinite(gaps_pct).any():
            text += (
                f" The widest gap is {percent(max(np.nanmax(gaps_pct), 0))}, for {solved[np.nanargmax(gaps_pct)][0]}."
            )
    return Finding([text], failures(study, found))


def write_report(study: BoundsStudy, found: Sequence[Bounds], folder: Path) -> Path:
    best, gaps, infeasibilities = tables(study, found)
    pictures = []
    if len(found) <= _MOST_DRAWN and any(bounds.schedule for bounds in found):
        figure = gap_figure(study, found)
        caption = f"Gaps under {_LEAST_DRAWN_GAP_PCT}% are drawn at {_LEAST_DRAWN_GAP_PCT}%."
        pictures.append(saved_picture(figure, caption, folder, "gaps"))
    sections = [Section("Bounds", [best]), Section("Relaxations", [*pictures, gaps, infeasibilities])]
    notes = [f"Note: {note}." for note in study.notes]
    return publish(folder, f"Bounds: {study.name}", finding_of(study, found), sections, notes)


@styled
def gap_figure(study: BoundsStudy, found: Sequence[Bounds]) -> Figure:
    figure, (by_gap, by_time) = new_figure(1, 2, 1.4 + 0.3 * len(found), sharey=True, width_ratios=(3, 2))
    methods: list[Method] = study.spec.methods
    for place, method in enumerate(methods):
        solved = [(row, bounds) for row, bounds in enumerate(found) if bounds.schedule]
        rows = np.array([row for row, _ in solved]) + 0.14 * (place - (len(methods) - 1) / 2)
        gaps = [100 * bounds.gap(bounds.lower[method].cost_eur) for _, bounds in solved]
        look = {"linestyle": "", "marker": MARKERS[place], "color": PALETTE[place], "markersize": 5}
        by_gap.plot(np.maximum(gaps, _LEAST_DRAWN_GAP_PCT), rows, label=method, **look)
        by_time.plot([bounds.lower[method].seconds for _, bounds in solved], rows, **look)
    by_gap.set_yticks(range(len(found)), [plain(instance) for instance in study.instances])
    by_gap.set_ylim(len(found) - 0.5, -0.5)
    by_gap.set_xlim(0.7 * _LEAST_DRAWN_GAP_PCT, 1.5 * max(by_gap.get_xlim()[1], 1))
    by_time.set_xlim(0.005, 1.5 * max(by_time.get_xlim()[1], 1))
    for axes, label in ((by_gap, "gap, %"), (by_time, "time, s")):
        axes.set(xscale="log", xlabel=label)
        log_ticks(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=len(methods))
    return figure


def _euros(cost: float) -> str:
    return number(cost, 6) if abs(cost) >= 0.0005 else "0"


def _percent(gap: float) -> str:
    return MISSING if np.isnan(gap) else f"{100 * gap:,.2f}"


def _seconds(result: Result) -> str:
    return f"{result.seconds:.1f}{'*' * result.timed_out}"


def _gap_and_time(bounds: Bounds, result: Result | None) -> tuple[str, str]:
    return (_percent(bounds.gap(result.cost_eur)), _seconds(result)) if result else (MISSING, MISSING)


def _scientific(result: Result | None) -> str:
    return f"{result.squared_infeasibility:.1e}" if result and np.isfinite(result.squared_infeasibility) else MISSING
