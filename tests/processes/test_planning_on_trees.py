"""Both engines plan on every kind of tree, and neither acts on what its node cannot know yet."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.planning.engines import solve
from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.processes.reduction import reduce_samples
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.simulator import Simulator


@pytest.mark.parametrize("kind", ["fan", "multistage", "forward"])
def test_engines_agree_and_pay_for_not_knowing(kind):
    case = load_case("case5", flex="none")
    state = Simulator(case).state
    # The wind is at rated power and must be curtailed, by as much as the uncertain demand leaves over.
    samples = np.random.default_rng(0).uniform(0, 0.4, (60, 4, 1)).repeat(len(case.source_weights), axis=2)
    samples[..., case.generators.source] = 1.0
    tree = reduce_samples(samples, case.source_weights, kind, 4, [2, 1, 2])
    problem = Problem(case, state, tree, PlanSettings(gap=1e-6))
    plans = [solve(replace(problem, settings=replace(problem.settings, engine=name))) for name in ("fast", "pyomo")]
    assert plans[0].objective_eur == pytest.approx(plans[1].objective_eur, rel=1e-4)

    for plan in plans:  # siblings are under one limit: each delivers the least of it and its own potential
        curtailed = plan.schedule.curtailed_mw[:, 0]
        delivered = problem.potential_mw[:, 0] - curtailed
        for parent in np.unique(tree.parent):
            siblings = tree.parent == parent
            limited = np.minimum(problem.potential_mw[siblings, 0], delivered[siblings].max())
            np.testing.assert_allclose(delivered[siblings], limited, atol=1e-5)

    alone = [replace(problem, tree=ScenarioTree.fan(tree.values[path][None], np.ones(1))) for path in tree.paths]
    clairvoyant = tree.probability[tree.paths[:, -1]] @ [solve(each).objective_eur for each in alone]
    assert 0 < clairvoyant < plans[0].objective_eur - 1e-3
