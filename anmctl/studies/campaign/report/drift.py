"""Drift: how far each run's wind and sun lay from the weeks that its models were learned on (section 6.5)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from anmctl.report.style import BLUE, MARKERS, PALETTE, VERMILION, new_figure, plain, styled
from anmctl.report.table import Table
from anmctl.report.time_axis import mark_dates
from anmctl.report.wording import MISSING, one_line
from anmctl.studies.campaign.results import Results
from anmctl.timeline import Timeline

CAPTION = (
    "Drift is the widest gap between the distribution of a process in a run and in the days learned from: "
    "0 if they are alike, 1 if they share no value. Below, the run that drifted most, and the one that drifted least."
)
_MOST_PROCESSES = 8
_MOST_POLICIES = 5


@dataclass(frozen=True, eq=False)
class Drift:
    """The finished runs under one set of conditions."""

    results: Results
    group: str
    runs: pd.DataFrame

    @property
    def weather(self) -> pd.DataFrame:
        """A row a run, since every cell meets the same."""
        return self.runs.drop_duplicates("run").set_index("run").sort_index()

    @property
    def timeline(self) -> Timeline:
        return self.results.timeline(self.runs["cell"].iloc[0])

    @property
    def gaps(self) -> pd.DataFrame:
        """A row a run, and a column a process."""
        gaps = self.weather.filter(regex=r"\.drift$").dropna(axis=1, how="all")
        return gaps.rename(columns=lambda name: name.removesuffix(".drift"))


def drifts(results: Results) -> Iterator[Drift]:
    """Nothing, unless the experiment has `learn`."""
    if "drift_max" in results.runs:
        for group, runs in results.runs.dropna(subset="drift_max").groupby("group", sort=False):
            yield Drift(results, str(group), runs)


def drift_table(drift: Drift) -> Table:
    weather, gaps = drift.weather, drift.gaps
    sampling = drift.runs[(drift.runs["scenarios"] != "perfect") & drift.runs["policy"].isin(["lookahead", "hedged"])]
    penalties = sampling.pivot(index="run", columns="label", values="total_penalty_eur").reindex(weather.index)
    penalties = penalties[sampling["label"].unique()[:_MOST_POLICIES]]
    rows = [
        [
            str(run),
            one_line(process),
            _day(drift.timeline, weather.at[run, "first_day"]),
            f"{gaps.at[run, process]:.2f}",
            f"{weather.at[run, f'{process}.above_history_pct']:.1f}",
            *(MISSING if np.isnan(penalty) else f"{penalty:,.0f}" for penalty in penalties.loc[run]),
        ]
        for run, process in gaps.idxmax(axis=1).items()
    ]
    header = ["run", "drifted most", "from day", "drift", "above history %", *(f"{one_line(n)} €" for n in penalties)]
    note = "Above history: the share of the run in which that process passed all its learned values. € are penalties."
    return Table(f"Drift: {one_line(drift.group)}", header, rows, 2, note)


def _day(timeline: Timeline, days: float) -> str:
    return f"{timeline.time_of_row(round(days * timeline.steps_a_day)):%Y-%m-%d}" if timeline.start else f"{days:g}"


@styled
def drift_figure(drift: Drift) -> Figure:
    figure, panels = new_figure(2, 2, 6.0)
    for axes in panels[0]:
        axes.remove()
    over_time = figure.add_subplot(panels[1, 0].get_gridspec()[0, :])
    gaps, weather = drift.gaps, drift.weather
    timeline = drift.timeline
    began = weather["first_day"] * (timeline.steps_a_day if timeline.start else 1)
    shown = gaps.max().nlargest(_MOST_PROCESSES).index
    for index, process in enumerate(shown):
        colour, marker = PALETTE[index % len(PALETTE)], MARKERS[index % len(MARKERS)]
        over_time.plot(began, gaps[process], color=colour, marker=marker, markersize=4, linewidth=1)
    over_time.set(xlabel="first day of the run", ylabel="drift", ylim=(0, None))
    if timeline.start:
        over_time.set_xlim(began.min() - timeline.steps_a_day, began.max() + timeline.steps_a_day)
        over_time.set_xlabel(f"start of the run ({mark_dates(over_time, timeline)})")
    over_time.legend(over_time.lines, [plain(name, 20) for name in shown], loc="upper left", bbox_to_anchor=(1, 1))
    process = shown[0]
    for axes, run in zip(panels[1], (gaps[process].idxmax(), gaps[process].idxmin()), strict=True):
        detail = drift.results.detail(weather.at[run, "cell"], run)
        before, during = detail["learned_quantiles"][detail["learned_processes"].tolist().index(process)]
        levels = np.linspace(0, 1, len(before))
        axes.plot(before, levels, color=BLUE, linestyle="--", label="learned from")
        axes.plot(during, levels, color=VERMILION, label="met in the run")
        axes.set(xlabel=plain(process, 30), ylabel="share of the time at or below")
        axes.set_title(f"run {run}: drift {gaps.at[run, process]:.2f}", loc="left")
        axes.legend(loc="lower right")
    figure.suptitle(plain(drift.group, 120), x=0.01, ha="left")
    return figure
