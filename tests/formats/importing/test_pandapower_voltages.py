"""Imported phases, held voltages and loads that follow the voltage, against pandapower's own power flows."""

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.simulation.transition import first_snapshot
from anmctl.tools.snapshot import Snapshot

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore")


def solved(net, folder, **options):
    """The rows that `powerflow` writes, in pandapower's order of buses."""
    pp.to_json(net, str(folder / "net.json"))
    file = import_grid(str(folder / "net.json"), folder / "case", ImportOptions(**options)).file
    snapshot = Snapshot.of(file.build())
    assert snapshot.converged
    return np.array(sorted((int(bus), *values) for bus, *values in snapshot.voltages(file.entries)[1]))


def uneven_net(vector_group, shift_deg, seed):
    rng = np.random.default_rng(seed)
    net = pp.create_empty_network()
    grid, *buses = (pp.create_bus(net, kv) for kv in (20, 0.4, 0.4, 0.4, 0.4))
    pp.create_ext_grid(net, grid, 1.02, s_sc_max_mva=30, rx_max=0.2, x0x_max=1.5, r0x0_max=0.1)
    zero = {"vk0_percent": 3.5, "vkr0_percent": 1, "mag0_percent": 300, "mag0_rx": 0.1, "si0_hv_partial": 0.9}
    rated = (0.25, 20, 0.41, 1.2, 4, 0, 0)
    pp.create_transformer_from_parameters(net, grid, buses[0], *rated, shift_deg, vector_group=vector_group, **zero)
    for index, bus in enumerate(buses[1:]):
        zero = {"r0_ohm_per_km": 1.2, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 150}
        pp.create_line_from_parameters(net, rng.choice(buses[: index + 1]), bus, 0.1, 0.3, 0.08, 250, 0.2, **zero)
        pp.create_asymmetric_load(net, bus, *rng.uniform(0, 0.015, 6), type=["wye", "delta"][index % 2])
    pp.create_asymmetric_sgen(net, buses[-1], p_b_mw=0.02)
    pp.create_load(net, buses[1], 0.03, 0.01)
    return net


@pytest.mark.parametrize(("vector_group", "shift_deg"), [("Dyn", 150), ("Dyn", 330), ("YNyn", 0)])
def test_phases_agree_with_the_three_phase_power_flow(tmp_path, vector_group, shift_deg):
    pytest.importorskip("pandapower", "3.4", "before 3.4, runpp_3ph gives other voltages, by up to 0.001 p.u.")
    net = uneven_net(vector_group, shift_deg, seed=shift_deg)
    ours = solved(net, tmp_path, phases=True)
    pp.runpp_3ph(net, tolerance_mva=1e-10)
    theirs = net.res_bus_3ph
    assert np.ptp(ours[-3:, 2]) > 0.01
    np.testing.assert_allclose(ours[:, 2], theirs[[f"vm_{phase}_pu" for phase in "abc"]].to_numpy().ravel(), atol=1e-6)
    np.testing.assert_allclose(
        ours[:, 3], theirs[[f"va_{phase}_degree" for phase in "abc"]].to_numpy().ravel(), atol=1e-4
    )


def test_phases_need_zero_sequence_data(tmp_path):
    with pytest.raises(InputError, match="r0_ohm_per_km"):
        solved(networks.case33bw(), tmp_path, phases=True)


@pytest.mark.parametrize("q_limits", [True, False])
@pytest.mark.parametrize("name", ["case14", "case30", "case118", "create_cigre_network_hv"])
def test_generators_hold_their_voltage(tmp_path, name, q_limits):
    net = getattr(networks, name)()
    ours = solved(net, tmp_path, q_limits=q_limits)
    pp.runpp(net, enforce_q_lims=q_limits)
    np.testing.assert_allclose(ours[:, 1], net.res_bus.vm_pu.sort_index(), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "vm_pu"),
    [("held-voltage", [1.02, 1.010622, 1.0]), ("voltage-dependent-load", [1.02, 0.989396, 0.971101])],
)
def test_the_small_grids_with_known_answers(reference, tmp_path, name, vm_pu):
    imported = import_grid(
        str(reference.parent / "faults" / "grids" / f"{name}.json"), tmp_path / "case", ImportOptions()
    )
    assert abs(first_snapshot(imported.file.build()).voltage_pu) == pytest.approx(vm_pu, abs=1e-6)
