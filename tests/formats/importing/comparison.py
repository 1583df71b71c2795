"""Holds an imported case against pandapower's own power flow."""

import numpy as np
import pytest

from anmctl.formats.case.file import CaseFile
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.grid.flows import loading_pct
from anmctl.simulation.transition import first_snapshot

BRANCH_TABLES = ("line", "trafo", "trafo3w")


def solve(net, **arguments):
    """Under the options that the net stores."""
    import pandapower

    if any(net.user_pf_options.get(option) for option in ("enforce_p_lims", "enforce_q_lims")):
        pytest.importorskip("pandapower", "3.4", "pandapower holds static generators to their limits from 3.4 on")
    pandapower.runpp(net, tolerance_mva=1e-9, numba=False, **arguments)


def imported_from_json(net, folder, **options):
    """Branches lose their names, so that the case calls each by its table and index."""
    import pandapower

    for table in BRANCH_TABLES:
        net[table]["name"] = None
    pandapower.to_json(net, str(folder / "net.json"))
    return import_grid(str(folder / "net.json"), folder / "case", ImportOptions(**options))


def voltage_error_pu(case_path, net):
    """The largest difference in complex voltage over the buses of a solved net. Both must energise the same ones."""
    file = CaseFile.read(case_path)
    solved = zip(file.entries.buses, first_snapshot(file.build()).voltage_pu, strict=True)
    ours = {name: voltage for bus, voltage in solved for name in (bus.name, *bus.aliases) if name.isdigit()}
    live = net.res_bus.dropna(subset="vm_pu")
    assert set(ours) == set(map(str, live.index))
    theirs = live.vm_pu * np.exp(1j * np.radians(live.va_degree))
    return max(abs(ours[str(index)] - voltage) for index, voltage in theirs.items())


def loading_error_pct(case_path, net):
    """The largest difference in loading over the rated branches of a case that `imported_from_json` wrote."""
    case = CaseFile.read(case_path).build()
    network = case.network
    (loadings,) = loading_pct(network, first_snapshot(case).current_pu[None])
    ours = {}
    for name, loading, rating in zip(network.branch_names, loadings, network.rating_mva, strict=True):
        words = name.split()
        if words[0] in BRANCH_TABLES and np.isfinite(rating):
            element = words[0], int(words[1])
            ours[element] = max(loading, ours.get(element, 0))  # the worst of three windings
    errors = []
    for (table, index), loading in ours.items():
        allowed_pct = np.nan_to_num(net[table].loc[index].get("max_loading_percent", 100), nan=100) or 100
        theirs = net[f"res_{table}"].loading_percent[index]
        if table != "trafo3w" or not np.isnan(theirs):  # pandapower gives none where one winding is dead
            errors.append(abs(loading * allowed_pct / 100 - theirs))
    return np.max(errors, initial=0)
