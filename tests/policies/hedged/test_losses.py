import numpy as np
import pytest
from scipy.linalg import eigh

from anmctl.grid.powerflow import solve_power_flow
from anmctl.policies.hedged.losses import loss_curvature
from anmctl.policies.hedged.units import P, Q, units_of
from benchmarks.crowded_feeder import crowded_feeder
from tests.policies.feeders import random_feeder

NUDGE_MW = 1e-3


def ac_hessian(case, direction):
    """By central differences of the AC losses in the unloaded grid, for active (1) or reactive (1j) power."""
    network = case.network
    nudges = direction * NUDGE_MW / network.base_mva * np.eye(network.buses)[units_of(case).outlet]

    def loss_mw(first, second):
        injection_pu = (first * nudges[:, None] + second * nudges).reshape(-1, network.buses)
        voltage = solve_power_flow(network, injection_pu, tolerance=1e-11).voltage
        currents = network.series_current_matrix @ voltage.T
        return network.base_mva * (network.impedance_pu.real @ abs(currents) ** 2).reshape(len(nudges), -1)

    return (loss_mw(1, 1) - loss_mw(1, -1) - loss_mw(-1, 1) + loss_mw(-1, -1)) / (2 * NUDGE_MW) ** 2


def reactive_hessians(case):
    """Ours and the AC grid's, over the units that have reactive power."""
    units = units_of(case)
    curvature = loss_curvature(units)
    modes = curvature.modes[:, :, Q]
    ours = np.diag(curvature.diagonal[:, Q]) + modes.T @ (curvature.stiffness[:, None] * modes)
    lowest, highest = units.area.q_range_mvar
    block = np.ix_(lowest < highest, lowest < highest)
    return ours[block], ac_hessian(case, 1j)[block]


@pytest.mark.parametrize("seed", range(8))
def test_with_few_units_it_is_the_hessian_of_the_ac_losses(seed):
    case = random_feeder(seed)
    ours, exact = reactive_hessians(case)
    assert ours == pytest.approx(exact, rel=1e-3)
    assert loss_curvature(units_of(case)).diagonal[:, P] == pytest.approx(np.diag(ac_hessian(case, 1)), rel=1e-3)


@pytest.mark.parametrize(("generators", "batteries"), [(17, 0), (30, 7)])
def test_with_many_units_it_is_a_close_upper_bound(generators, batteries):
    ours, exact = reactive_hessians(crowded_feeder(generators, batteries))
    assert eigh(exact, ours, eigvals_only=True).max() < 1.03  # the most that any pattern's curvature is understated
    assert np.linalg.norm(ours - exact, 2) < 0.02 * np.linalg.norm(exact, 2)
