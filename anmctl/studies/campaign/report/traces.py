"""A run's steps as traces for the page."""

import numpy as np
import pandas as pd

from anmctl.arrays import Floats
from anmctl.formats.step_columns import PRICE_SUFFIX
from anmctl.report.style import BLUE, GREEN, GREY, ORANGE, PALETTE, SKY
from anmctl.report.traces import Curve, Panel, Traces
from anmctl.report.wording import one_line
from anmctl.studies.campaign.report.story import Story

MOST_STEPS = 10_000


def traces_of(title: str, story: Story) -> Traces:
    steps, grid = story.steps, story.grid

    def column(name: str) -> Floats:
        return steps[name].to_numpy(float)

    power = [Curve("demand", column("demand_mw"), GREY)]
    if story.has("generators"):
        power.append(Curve("potential", story.of_devices("generators", "potential_mw").sum(axis=1), ORANGE))
        power.append(Curve("delivered", story.of_devices("generators", "delivered_mw").sum(axis=1), BLUE))
    if story.has("batteries"):
        power.append(Curve("batteries", story.of_devices("batteries", "delivered_mw").sum(axis=1), GREEN))
    lower, upper = (np.delete(grid["buses"][side], grid["slack"]) for side in ("vm_min_pu", "vm_max_pu"))
    voltage = [Curve("highest", column("vm_max_pu"), BLUE), Curve("lowest", column("vm_min_pu"), SKY)]
    panels = [Panel("Power, MW", power), Panel("Voltage, p.u.", voltage, [float(lower.max()), float(upper.min())])]
    if any(grid["branches"]["rating_mva"]):
        panels.append(Panel("Loading, %", [Curve("most loaded branch", column("loading_max_pct"), BLUE)], [100]))
    if prices := list(zip(story.price_columns, PALETTE, strict=False)):
        curves = [Curve(one_line(name.removesuffix(PRICE_SUFFIX), 40), column(name), colour) for name, colour in prices]
        panels.append(Panel("Price, €/MWh", curves))
    return Traces(title, _times(steps), panels)


def _times(steps: pd.DataFrame) -> list[str]:
    if "time" in steps:
        return [time[:16].replace("T", " ") for time in steps["time"]]
    return [f"step {step}" for step in steps["step"]]
