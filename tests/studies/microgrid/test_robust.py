import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anmctl.studies.microgrid.method.robust import search_points, size_by_search, size_exactly
from anmctl.studies.microgrid.method.sizing import operate, size
from anmctl.studies.microgrid.method.written_out import size_written_out

seeds, starts = st.integers(0, 10**6), st.sampled_from(["empty", "cyclic"])


@settings(max_examples=8)
@given(seeds, starts)
def test_exact_sizing_agrees_with_the_written_out_lp_and_beats_the_search(problem, replay, seed, start):
    scenarios, equipment = problem(seed, start, scenarios=3)
    exact, optimum = size_exactly(scenarios, equipment), size_written_out(scenarios, equipment).bound
    assert exact.gap <= 1e-4
    assert exact.bound - 1e-7 * exact.scale <= optimum <= exact.lec + 1e-7 * exact.scale
    assert max(map(replay, exact.dispatches)) == pytest.approx(exact.lec)

    search = size_by_search(scenarios, equipment, size(scenarios[1], equipment).sizes)
    assert max(map(replay, search.dispatches)) == pytest.approx(search.lec)
    assert exact.lec <= search.lec + 1e-4 * exact.scale
    assert size_exactly(scenarios, equipment, 0.05, to_beat=search).lec <= search.lec


@settings(max_examples=4)
@given(seeds, starts)
def test_the_search_finds_the_best_of_all_its_points(problem, seed, start):
    scenarios, equipment = problem(seed, start, scenarios=2)
    nominal = size(scenarios[0], equipment).sizes
    points = {
        tuple(np.minimum(nominal * factors, equipment.max_sizes))
        for factors in itertools.product([1, 1.1, 1.2], repeat=3)
    }
    assert points == set(map(tuple, search_points(nominal, equipment)))
    best = min(max(operate(horizon, equipment, np.array(sizes)).lec for horizon in scenarios) for sizes in points)
    found = size_by_search(scenarios, equipment, nominal)
    assert tuple(found.sizes) in points
    assert found.lec == pytest.approx(best, abs=2e-4 * found.scale)
