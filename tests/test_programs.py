"""Built-in policies, the safeguard, installed policies and the importers, as a program uses them."""

import numpy as np
import pytest

import anmctl
from anmctl.experiment.plugins import installed_policies
from tests.studies.connection.line import line

RECKLESS = """
import anmctl

class Reckless:
    def __init__(self, case, mw=2.0):
        self.case, self.mw = case, mw

    def act(self, state, forecaster):
        action = anmctl.Action.idle(self.case)
        action.battery_mw[:] = -self.mw
        return action
"""


def rewards(case, policy, steps=12):
    simulator = anmctl.Simulator(case, steps, run=1)
    return [simulator.step(policy.act(simulator.state, simulator.forecaster())).reward for _ in range(steps)]


@pytest.mark.parametrize(
    ("name", "keys"), [("curtail", {}), ("hedged", {"risk": 0.01}), ("lookahead", {"scenarios": 1, "horizon": 4})]
)
def test_a_made_policy_is_the_one_that_a_spec_runs(tmp_path, no_workers, name, keys):
    spec = {"case": "case33", "policy": {"name": name, **keys}, "runs": 2, "steps": 12, "scale": {"wind": 2}}
    results = anmctl.run_experiment(spec, tmp_path)
    case = anmctl.load_case("case33", scale={"wind": 2})
    expected = results.steps(results.cells["cell"][0], 1)["reward"].tolist()
    assert rewards(case, anmctl.make_policy(name, case, **keys)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("hedgd", {}, "Did you mean 'hedged'"),
        ("hedged", {"rsk": 0.1}, "Did you mean 'risk'"),
        ("curtail", {"risk": 0.1}, "does not use 'risk'"),
        ("hedged", {"risk": [0.1, 0.2]}, "makes one policy"),
        ("lookahead", {"scenarios": "perfect"}, "needs the future"),
        ("hedged", {"refit": True}, "a key of experiments"),
    ],
)
def test_a_policy_that_cannot_be_made_says_why(name, keys, words):
    with pytest.raises(anmctl.InputError, match=words):
        anmctl.make_policy(name, anmctl.load_case("case5"), **keys)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "reckless_package.py").write_text(RECKLESS)
    (about := tmp_path / "reckless_package-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: reckless_package\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[anmctl.policies]\nreckless = reckless_package:Reckless\nlost = nowhere:Lost\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    installed_policies.cache_clear()
    yield
    installed_policies.cache_clear()


def test_an_installed_policy_runs_by_its_name_and_can_ask_for_the_safeguard(installed, tmp_path, no_workers):
    policies = ["none", "reckless", {"name": "reckless", "safeguard": True}]
    store = {"name": "store", "bus": "a", "capacity_mwh": 500, "charge_mw": 2, "discharge_mw": 2}
    path = line(tmp_path, {"demand": [4.0] * 13}, batteries=[store])
    spec = {"case": str(path), "policy": policies, "runs": 1, "steps": 12}
    runs = anmctl.run_experiment(spec, tmp_path / "out").summary
    uncontrolled, bare, guarded = runs["unsafe_steps"]
    assert guarded <= uncontrolled < bare and runs["safeguard_steps"].gt(0).tolist() == [False, False, True]
    assert runs["label"].is_unique

    case = anmctl.load_case(path)
    policy = anmctl.make_policy("reckless", case, policy_options={"mw": 1.5})
    assert sum(rewards(case, anmctl.with_safeguard(policy, case))) > sum(rewards(case, policy))
    with pytest.raises(anmctl.InputError, match="'lost', at nowhere:Lost, cannot be loaded"):
        anmctl.make_policy("lost", case)


def test_a_net_in_memory_keeps_its_voltages_coordinates_and_open_points(tmp_path):
    pandapower = pytest.importorskip("pandapower")
    net = pytest.importorskip("pandapower.networks").create_cigre_network_mv("pv_wind")
    path = anmctl.import_grid(net, tmp_path / "case", control="wind", price=80)
    case = anmctl.load_case(path)
    pandapower.runpp(net, numba=False)
    voltage = anmctl.Simulator(case, 1).step(anmctl.Action.idle(case)).voltage_pu
    assert np.abs(voltage) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-8)
    text = path.read_text(encoding="utf-8")
    assert (text.count("xy: ["), text.count("open: true"), len(case.generators)) == (15, 3, 1)
    with pytest.raises(anmctl.InputError, match="Did you mean 'vm_max'"):
        anmctl.import_grid(net, tmp_path / "other", vmax=1.1)
