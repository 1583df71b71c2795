"""What goes wrong as the uptake grows, a line a policy."""

from matplotlib.figure import Figure

from anmctl.report.style import LIMIT, MARKERS, PALETTE, new_figure, plain, styled
from anmctl.studies.campaign.report.uptake import MEASURES, Sweep

CAPTION = "Means a run, on the same weather and the same cars. A policy fails above a dashed line."


@styled
def uptake_figure(sweep: Sweep) -> Figure:
    figure, panels = new_figure(2, 2, 6.2, sharex=True)
    for axes, measure in zip(panels.flat, MEASURES, strict=True):
        for index, (_, cells) in enumerate(sweep.policies()):
            style = {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}
            axes.plot(100 * cells["uptake"], measure.of(cells).fillna(0), markersize=5, markerfacecolor="none", **style)
        if measure.most is not None:
            axes.axhline(measure.most, **LIMIT)
        axes.set_ylabel(measure.label)
        axes.update_datalim([(0, 0), (0, 1.5 * (measure.most or 1))])
    for axes in panels[-1]:
        axes.set_xlabel("uptake (% of homes)")
    names = [plain(label, 40) for label, _ in sweep.policies()]
    figure.legend(panels[0, 0].lines[: len(names)], names, loc="outside lower center", ncols=4)
    figure.suptitle(plain(sweep.conditions, 120), x=0.01, ha="left")
    return figure
