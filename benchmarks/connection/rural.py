"""SimBench's rural MV grid, as a case and as a pandapower net, and a queue of ten sites on it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import simbench

from anmctl.formats.document import Document
from anmctl.formats.importing import ImportOptions, import_grid

CODE = "1-MV-rural--2-sw"
BANDS = {"own": (0.965, 1.055), "wide": (0.9, 1.1)}
"""At its own voltage limits, the grid is unsafe for a quarter of the year with no site at all."""

QUEUE = [
    {"name": f"site {number}", "bus": bus, "process": process, "scale_mw": size_mw}
    for number, (bus, process, size_mw) in enumerate(
        [
            (12, "WP4", 2), (24, "PV3", 4), (30, "WP7", 3), (44, "PV7", 3), (52, "WP4", 2),
            (60, "PV3", 3), (72, "WP7", 3), (80, "PV7", 4), (88, "WP4", 2), (8, "PV3", 5),
        ]
    )
]  # fmt: skip


def rural_case(folder: Path, band: str) -> Path:
    if not (case := folder / f"rural-{band}").is_dir():
        import_grid(f"simbench:{CODE}", case, ImportOptions(vm_min=BANDS[band][0], vm_max=BANDS[band][1]))
    return case


def spec_of(case: Path, **keys: Any) -> Document:
    return Document(Path("spec.yaml"), {"case": str(case), **keys})


class Year:
    """The net itself, at any row of its profiles."""

    def __init__(self, band: str, code: str = CODE) -> None:
        self.net = simbench.get_simbench_net(code)
        self.net.trafo["tap_changer_type"] = "Ratio"
        self.band = BANDS[band]
        self.powers = simbench.get_absolute_values(self.net, profiles_instead_of_study_cases=True)
        self.own = {table: self.net[table].index.copy() for table, _ in self.powers}
        self.is_limited = (self.net.bus.vn_kv < 100).to_numpy()

    def go_to(self, row: int, factors: dict[str, Any] | None = None) -> None:
        """`factors` multiply the powers of some tables."""
        for (table, column), values in self.powers.items():
            if values.shape[1]:
                self.net[table].loc[self.own[table], column] = values.loc[row] * (factors or {}).get(table, 1)

    def excess(self) -> np.ndarray:
        """Of every limit: in tenths of a p.u., and in shares of a rating."""
        net = self.net
        pp.runpp(net, calculate_voltage_angles=True, tolerance_mva=1e-9, trafo_model="t")
        vm_pu = net.res_bus.vm_pu.to_numpy()[self.is_limited]
        loading = np.r_[net.res_line.loading_percent, net.res_trafo.loading_percent]
        return np.nan_to_num(np.r_[10 * (vm_pu - self.band[1]), 10 * (self.band[0] - vm_pu), loading / 100 - 1], nan=-1)
