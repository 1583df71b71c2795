"""Public grids, imported as a user would: pandapower's examples on the pooled models, SimBench on its own year."""

import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from anmctl.formats.importing.writer import case_text
from anmctl.formats.process_file import read_process
from anmctl.formats.shipped import shipped_folder

JUNE_ROW = 160 * 96
"""Where a recorded year is entered: at midnight on 9 June."""


class PublicGrid(NamedTuple):
    source: str  # a function of `pandapower.networks`, or `simbench:CODE`
    flags: str
    arguments: tuple[Any, ...] = ()


_MODELLED = "--profiles builtin"
PUBLIC_GRIDS = {
    "CIGRE MV": PublicGrid(
        "create_cigre_network_mv", f"{_MODELLED} --control all --batteries --battery-hours 2", ("all",)
    ),
    "CIGRE LV": PublicGrid("create_cigre_network_lv", f"{_MODELLED} --flexible-loads 4"),
    "Baran and Wu": PublicGrid("case33bw", f"{_MODELLED} --flexible-loads 4"),
    "mv_oberrhein": PublicGrid("mv_oberrhein", f"{_MODELLED} --taps ordered"),
    "Synthetic village": PublicGrid(
        "create_synthetic_voltage_control_lv_network", f"{_MODELLED} --control all", ("village_2",)
    ),
    "SimBench LV rural1": PublicGrid("simbench:1-LV-rural1--2-sw", "--batteries --control all"),
    "SimBench LV semiurb4": PublicGrid("simbench:1-LV-semiurb4--2-sw", "--batteries --control all"),
    "SimBench MV rural": PublicGrid("simbench:1-MV-rural--2-sw", ""),
    "SimBench MV semiurb": PublicGrid("simbench:1-MV-semiurb--2-sw", "--taps ordered"),
}


def import_grid(name: str, folder: Path) -> Path:
    """The folder of the imported case."""
    grid = PUBLIC_GRIDS[name]
    source = grid.source
    if not source.startswith("simbench:"):
        import pandapower
        import pandapower.networks

        source = str(folder / f"{name}.json")
        pandapower.to_json(getattr(pandapower.networks, grid.source)(*grid.arguments), source)
    command = [sys.executable, "-m", "anmctl", "import", source, "--out", str(folder / name), *grid.flags.split()]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    if _MODELLED in grid.flags:
        use_pooled_models(folder / name / "case.yaml")
    return folder / name


def use_pooled_models(path: Path) -> None:
    """Put a case from `--profiles builtin` on the models that pool all seasons, so that a short run stands for any day.

    The source's power stays a generator's highest output, and the top of a load's mean daily profile.
    """
    names = ("pv", "demand", "seasonal-demand")
    pv, demand, seasonal = (read_process(shipped_folder("cases") / "models" / f"{name}.json") for name in names)
    factors = {"sun": 1 / pv.season.upper, "demand": seasonal.daily_profile.max() / demand.season.mean.max()}
    case = yaml.safe_load(path.read_text(encoding="utf-8"))
    for process, model in {"sun": "pv", "wind": "wind", "demand": "demand"}.items():
        if process in case["processes"]:
            case["processes"][process] = {"model": f"builtin:{model}"}
    for device in (*case.get("loads", ()), *case.get("generators", ())):
        for key in device.keys() & {"scale_mw", "scale_mvar"}:
            device[key] *= float(factors.get(device["process"], 1))
    path.write_text(case_text(case, []), encoding="utf-8")
