"""Imported grids against pandapower's own power flow, at the powers that each file gives."""

import tempfile
import warnings
from pathlib import Path

import pandapower
import simbench
from pandapower import networks

from anmctl.formats.importing import ImportOptions, import_grid
from benchmarks.harness import Targets
from tests.formats.importing.comparison import solve, voltage_error_pu

SIMBENCH = ("MV-rural-", "MV-semiurb-", "MV-urban-", "MV-comm-", "MVLV-rural-all")


def main() -> None:
    warnings.simplefilter("ignore")
    nets = {
        "case33bw": networks.case33bw(),
        "CIGRE MV": networks.create_cigre_network_mv(with_der="all"),
        "mv_oberrhein": networks.mv_oberrhein(include_substations=True),
    } | {code: simbench.get_simbench_net(code) for code in (f"1-{grid}-2-sw" for grid in SIMBENCH)}
    targets = Targets()
    for name, net in nets.items():
        with tempfile.TemporaryDirectory() as folder:
            net.pop("profiles", None)
            pandapower.to_json(net, source := f"{folder}/net.json")
            path = import_grid(source, Path(folder, "case"), ImportOptions()).path
            solve(net)
            targets.at_most(f"{name}, {len(net.bus):,} buses: voltage error, p.u.", voltage_error_pu(path, net), 1e-6)
    targets.finish()


if __name__ == "__main__":
    main()
