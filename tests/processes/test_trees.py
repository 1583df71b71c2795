import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cut_tree, linkage

from anmctl.errors import InputError
from anmctl.formats.tree_file import read_tree
from anmctl.processes.reduction import distance_to_samples, reduce_samples
from anmctl.processes.tree import ward_clusters

WEIGHTS = np.array([2.0, 0.5])
KINDS = ["fan", "multistage", "forward"]


def walks(seed, count=40, horizon=6):
    return np.random.default_rng(seed).normal(size=(count, horizon, 2)).cumsum(axis=1)


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_ward_clusters_agree_with_scipy(seed, count):
    points = walks(seed).reshape(40, -1)
    ours, theirs = ward_clusters(points, count), cut_tree(linkage(points, "ward"), count).ravel()
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()


@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(1, 12), st.integers(1, 6), st.booleans())
def test_any_tree_is_well_formed(seed, kind, scenarios, horizon, coarse):
    samples = np.sign(walks(seed, horizon=horizon)) if coarse else walks(seed, horizon=horizon)
    tree = reduce_samples(samples, WEIGHTS, kind, scenarios)
    assert tree.horizon == horizon
    assert 1 <= len(tree.paths) <= scenarios
    assert (np.diff(tree.stage) >= 0).all()
    assert (np.append(tree.stage, -1)[tree.parent] == tree.stage - 1).all()
    passed_on = np.bincount(tree.parent + 1, tree.probability)
    np.testing.assert_allclose(passed_on, [1, *tree.probability[tree.stage < horizon - 1]])
    if kind != "forward":  # centroids keep the mean
        mean = np.einsum("s,stf->tf", tree.probability[tree.paths[:, -1]], tree.values[tree.paths])
        np.testing.assert_allclose(mean, samples.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_identical_samples_give_one_scenario(kind):
    assert len(reduce_samples(np.ones((30, 4, 2)), WEIGHTS, kind, 6).paths) == 1


def test_the_branching_is_followed():
    tree = reduce_samples(walks(0, 300), WEIGHTS, "multistage", 1, [3, 1, 2, 2])
    assert np.bincount(tree.stage).tolist() == [3, 3, 6, 12, 12, 12]


def test_an_early_branch_reveals_nothing_that_comes_after_the_next():
    samples = walks(0, 100)
    other = samples.copy()
    other[:, 2:] = 50 * walks(1, 100)[:, 2:]
    one, two = (reduce_samples(each, WEIGHTS, "multistage", 1, [3, 1, 2]) for each in (samples, other))
    np.testing.assert_array_equal(one.values[one.stage < 2], two.values[two.stage < 2])


def test_forward_selection_is_greedy_on_the_distance():
    samples, picks = walks(0), []

    def distance(chosen):
        return np.mean([min(np.linalg.norm((each - samples[i]) * WEIGHTS) for i in chosen) for each in samples])

    for _ in range(4):
        picks.append(min(range(len(samples)), key=lambda index: distance([*picks, index])))
    tree = reduce_samples(samples, WEIGHTS, "forward", 4)
    np.testing.assert_allclose(tree.values[tree.paths], samples[picks])
    assert distance_to_samples(tree, samples, WEIGHTS) == pytest.approx(distance(picks) / np.sqrt(6))


def test_forward_scenarios_share_nodes_until_they_differ():
    samples = walks(0)
    samples[:, :2] = 0
    assert np.bincount(reduce_samples(samples, WEIGHTS, "forward", 3).stage).tolist() == [1, 1, 3, 3, 3, 3]


def tree_file(path, *nodes):
    entries = [{"parent": parent, "probability": share, "values": [i]} for i, (parent, share) in enumerate(nodes)]
    path.write_text(json.dumps({"format": "anmctl-tree/1", "features": ["wind"], "nodes": entries}))
    return path


def test_nodes_may_be_listed_scenario_by_scenario(tmp_path):
    tree = read_tree(tree_file(tmp_path / "t.json", (None, 0.4), (0, 0.4), (None, 0.6), (2, 0.1), (2, 0.5))).tree
    assert tree.values[tree.paths, 0].tolist() == [[0, 1], [2, 3], [2, 4]]


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([(None, 0.5)], "sum to 0.5"),
        ([(None, 1), (1, 1)], "does not come before"),
        ([(None, 0.5), (None, 0.5), (0, 0.5)], "ends before"),
        ([(None, 0.5), (None, 0.5), (0, 1), (1, 1)], "its children have 1"),
    ],
)
def test_a_flawed_tree_is_refused(tmp_path, nodes, words):
    with pytest.raises(InputError, match=words):
        read_tree(tree_file(tmp_path / "t.json", *nodes))
