"""Hosting capacity: what more installed power costs under each policy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from anmctl.report.style import MARKERS, PALETTE, log_ticks, new_figure, plain, styled
from anmctl.studies.campaign.report.cells import describe, keys_of, varying
from anmctl.studies.campaign.report.comparison import interval_note
from anmctl.studies.campaign.report.sheet import Column, Sheet, estimate
from anmctl.studies.campaign.results import Results

CAPTION = "Undiscounted means a run, on the same weather at every size. Vertical lines are 95% intervals."
_SCALE = "scale."
_PANELS = {
    "curtailed_mwh": "curtailed energy (MWh)",
    "total_cost_eur": "cost, without the penalty (€)",
    "unsafe_pct": "steps with a limit passed (%)",
    "total_penalty_eur": "penalty for the violations (€)",
}


@dataclass(frozen=True, eq=False)
class Sweep:
    """The cells that differ only in their policy and in the scale of one process."""

    process: str
    conditions: str
    cells: pd.DataFrame


def sweeps(results: Results) -> Iterator[Sweep]:
    cells = _with_capacity(results)
    for process in _swept_processes(results):
        others = [key for key in results.condition_keys if key != _SCALE + process]
        for _, alike in cells.groupby(others, sort=False):
            if alike["runs"].any():
                yield Sweep(process, describe(alike.iloc[0].to_dict(), others), alike)


def hosting_sheet(results: Results) -> Sheet | None:
    if not (processes := _swept_processes(results)):
        return None
    columns = [
        *(Column(_capacity(process), f"{plain(process, 16)} MW", 1) for process in processes),
        *estimate("curtailed_mwh", "curtailed MWh", 1),
        Column("curtailed_pct", "% of potential", 1),
        *estimate("total_cost_eur", "cost €"),
        *estimate("unsafe_pct", "unsafe %", 2),
        Column("total_penalty_eur", "penalty €"),
    ]
    note = f"Undiscounted means a run.{interval_note(results)}"
    return Sheet("hosting", "Hosting capacity", _with_capacity(results), keys_of(results), columns, note)


@styled
def hosting_figure(sweep: Sweep) -> Figure:
    policies = list(sweep.cells.groupby("label", sort=False))
    figure, panels = new_figure(2, 2, 5.8 + 0.06 * len(policies), sharex=True)
    for axes, (name, label) in zip(panels.flat, _PANELS.items(), strict=True):
        for index, (_, cells) in enumerate(policies):
            columns = [_capacity(sweep.process), name, f"{name}_ci95"]
            installed, mean, half_width = cells.sort_values(columns[0])[columns].to_numpy(float).T
            colour, marker = PALETTE[index % len(PALETTE)], MARKERS[index % len(MARKERS)]
            axes.plot(installed, mean, color=colour, marker=marker, markersize=5, markerfacecolor="none")
            lower = np.maximum(mean - half_width, np.where(mean < 0, -np.inf, 0))
            aside = 0.005 * np.ptp(installed) * (index - (len(policies) - 1) / 2)  # so that none hides another
            axes.vlines(installed + aside, lower, mean + half_width, colour, linewidth=0.8, alpha=0.6)
        # The means set the range: with few runs, the intervals would flatten them.
        least, most = min(0, sweep.cells[name].min()), max(0, sweep.cells[name].max()) or 1
        if name == "total_penalty_eur" and most > 100:  # with no control, it dwarfs the others
            axes.set_yscale("symlog", linthresh=1, linscale=0.5)
            axes.set_ylim(-0.2, 3 * most)
            log_ticks(axes.yaxis)
        else:
            axes.set_ylim(1.2 * least - 0.04 * most, 1.2 * most)
        axes.set_ylabel(label)
    for axes in panels[-1]:
        axes.set_xlabel(f"installed {plain(sweep.process, 30)} (MW)")
    names = [plain(label, 40) for label, _ in policies]
    figure.legend(panels[0, 0].lines, names, loc="outside lower center", ncols=4 if max(map(len, names)) < 28 else 3)
    figure.suptitle(plain(sweep.conditions, 120), x=0.01, ha="left")
    return figure


def _swept_processes(results: Results) -> list[str]:
    scales = [key for key in results.condition_keys if key.startswith(_SCALE)]
    return [key.removeprefix(_SCALE) for key in varying(results.cells, scales)]


def _capacity(process: str) -> str:
    return f"{process}.installed_mw"


def _with_capacity(results: Results) -> pd.DataFrame:
    cells = results.summary.copy()
    for process in _swept_processes(results):
        cells[_capacity(process)] = [results.grid(cell)["installed_mw"].get(process, np.nan) for cell in cells["cell"]]
    cells["curtailed_pct"] = 100 * cells["curtailed_mwh"] / cells["potential_mwh"].where(cells["potential_mwh"] > 0)
    return cells
