"""`build-tree`."""

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.formats.tree_file import read_tree, source_names
from anmctl.policies.lookahead import Lookahead
from anmctl.simulation.simulator import Simulator


@pytest.mark.parametrize("kind", ["fan", "multistage", "forward"])
def test_build_tree_writes_the_tree_that_the_policy_plans_on(cli, tmp_path, kind):
    (tmp_path / "spec.yaml").write_text(f"case: case5\nscenarios: [1, 4, perfect]\ntree: {kind}\nseed: 3\n")
    assert cli("build-tree", "spec.yaml", "--out", "tree.json").status == 0
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")
    case = load_case("case5")
    simulator = Simulator(case, seed=3)
    planned = Lookahead(case, scenarios=4, tree=kind).problem(simulator.state, simulator.forecaster()).tree
    written = read_tree(tmp_path / "tree.json").with_features(source_names(case))
    for name in ("parent", "stage", "probability", "values"):
        np.testing.assert_array_equal(getattr(written, name), getattr(planned, name))
    assert "already exists" in cli("build-tree", "spec.yaml", "--out", "tree.json").err


@pytest.mark.parametrize(
    ("setting", "words"),
    [("scenarios=perfect", "no tree"), ("branching=[20,20]", "cannot give 400"), ("tree=fun", "'fan'")],
)
def test_build_tree_refuses(cli, setting, words):
    finished = cli("build-tree", "quickstart", "--set", setting)
    assert (finished.status, words in finished.err) == (2, True)
