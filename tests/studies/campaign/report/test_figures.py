import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.report.layout import lay_out
from anmctl.studies.campaign.report.cells import keys_of
from anmctl.studies.campaign.report.congestion import Congestion, congestion_figure, congestion_table
from anmctl.studies.campaign.report.featured import Focus, featured_cells, story_of
from anmctl.studies.campaign.report.hosting import hosting_figure, sweeps
from anmctl.studies.campaign.report.returns import returns_figure
from anmctl.studies.campaign.report.story import story_figure

BUSY = Focus(["policy=p.py:Busy", "scale.wind=1.5"])


def labelled(artists, label):
    (artist,) = (artist for artist in artists if artist.get_label() == label)
    return artist


def test_bars_are_cost_then_penalty(mixed):
    cells = mixed.summary.iloc[4:]
    bars = returns_figure("x", cells, keys_of(mixed)).axes[0]
    cost, penalty = (container.patches[1] for container in bars.containers)
    assert cost.get_width() == penalty.get_x() == cells["cost_eur"].iloc[1]
    assert penalty.get_x() + penalty.get_width() == pytest.approx(-cells["return"].iloc[1])
    assert bars.texts[-1].get_text() == "failed"


def test_a_huge_penalty_does_not_flatten_the_other_bars(mixed):
    cells = mixed.summary.iloc[:3].assign(cost_eur=100.0, penalty_eur=[1e9, 0, 0], return_ci95=1.0)
    bars = returns_figure("x", cells, keys_of(mixed)).axes[0]
    assert bars.get_xlim()[1] < 1000
    assert bars.texts[0].get_text() == "1,000,000,100"


def test_a_story_draws_the_run_with_its_batteries_and_taps(mixed):
    (cell,) = featured_cells(mixed, BUSY)
    steps = mixed.steps(cell["cell"], 0).iloc[4:16]
    panels = {axes.get_ylabel(): axes for axes in story_figure("x", story_of(mixed, cell, 0, (4, 99))).axes}
    power = panels["power (MW)"]
    assert labelled(power.lines, "delivered").get_xydata() == pytest.approx(
        np.column_stack([range(4, 16), steps["b.delivered_mw"] + steps["c.delivered_mw"]])
    )
    assert labelled(power.collections, "scenarios").get_segments()[0][:, 0].tolist() == [12, 13, 14, 15]
    assert panels["stored (%)"].lines[0].get_ydata() == pytest.approx(50 * steps["d.energy_mwh"])
    assert panels["tap position"].lines[0].get_ydata() == pytest.approx(steps["e.tap_position"])
    assert (
        panels["loading (%)"].lines[-1].get_xdata().tolist() == steps["step"][steps["loading_max_pct"] > 100].tolist()
    )


def test_a_long_run_is_cut_to_its_worst_days(campaign):
    results = campaign(policy="none", runs=1, steps=600)
    (cell,) = featured_cells(results, Focus())
    penalty = results.steps(cell["cell"], 0)["penalty_eur"].to_numpy()
    shown = story_of(results, cell, 0, None).steps["penalty_eur"]
    assert len(shown) == 384
    assert shown.sum() == pytest.approx(max(penalty[first : first + 384].sum() for first in range(217)))


def test_congestion_names_the_overloaded_branch(mixed):
    (cell,) = featured_cells(mixed, BUSY)
    loading = np.concatenate([mixed.steps(cell["cell"], run)["loading_max_pct"] for run in range(3)])
    found = Congestion.of(mixed.grid(cell["cell"]), (mixed.detail(cell["cell"], run) for run in range(3)), 48)
    (row,) = (row for row in congestion_table(found).rows if row[1] == "branch")
    assert row[2:5] == ["e", "2.50 MVA", f"{loading.max():.1f}%"]
    assert float(row[5]) == pytest.approx(100 * np.mean(loading > 100), abs=0.5)
    legend = {text.get_text() for text in congestion_figure("x", found).legends[0].texts}
    assert {"overloaded", "battery", "substation"} <= legend


def test_hosting_draws_a_line_a_policy(mixed):
    (sweep,) = sweeps(mixed)
    figure = hosting_figure(sweep)
    busy = mixed.summary[mixed.summary["policy"] == "p.py:Busy"]
    assert figure.axes[0].lines[1].get_xydata() == pytest.approx(np.column_stack([[5, 7.5], busy["curtailed_mwh"]]))
    assert figure.axes[-1].get_xlabel() == "installed wind (MW)"


@given(buses=st.integers(2, 60), seed=st.integers(0, 999), slacks=st.integers(1, 2))
def test_no_two_branches_of_a_tree_cross(radial, buses, seed, slacks):
    layout = lay_out(buses, radial(buses, seed), np.array([0, buses - 1][:slacks]))
    # Each bus claims the half-steps of its branch and busbar; none may be claimed twice.
    claims = []
    for bus in range(buses):
        x, y = 2 * layout.depth[bus], layout.lane[bus]
        last = layout.lane[layout.parent == bus].max(initial=y)
        claims += [(x, lane) for lane in range(y, last + 1)]
        if (parent := layout.parent[bus]) >= 0:
            claims += [(between, y) for between in np.arange(2 * layout.depth[parent] + 1, x)]
    assert len(set(claims)) == len(claims)


def test_every_branch_of_a_large_meshed_grid_is_drawn_to_its_buses(radial):
    ends = np.vstack([radial(5000, 0), [[10, 4000], [0, 1]]])
    layout = lay_out(5000, ends, np.array([0]))
    assert layout.wrapped
    assert len(np.unique(layout.points.round(9), axis=0)) == 5000
    tips = np.array([line[-1] for line in layout.branch_lines()])
    assert abs(layout.points[ends] - tips[:, None]).sum(axis=2).min(axis=1).max() < 1e-9
