"""Plans against one worked out by hand, and against every plan there is."""

import itertools
from functools import cache
from itertools import product

import numpy as np
import pytest
import yaml

import anmctl
from anmctl import Simulator, load_case
from anmctl.devices.taps.keys import TapChangerEntry
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.transition import first_snapshot
from anmctl.studies.reinforcement import search
from anmctl.studies.reinforcement.method import find_plans
from anmctl.studies.reinforcement.options import Change, Option
from anmctl.studies.reinforcement.plans import Investment, Part, first_years, in_listed_order, members
from anmctl.studies.reinforcement.results import _deferred_until, tables_of
from anmctl.studies.reinforcement.study import Study
from tests.studies.connection.line import SHORT, line

FARM = {"name": "farm", "bus": "b", "process": "wind", "scale_mw": 4, "control": {"price": "market"}}
CABLE = {"name": "cable", "branch": "head", "rating_mva": 12, "cost_eur": 1e6}
WINDY_A_TENTH = {"wind": [0.0, 1.0] + [0.0] * 9}
SHORT_STUDY = {"policy": "lifo", "stands_for_year": True}


def reinforce(case, **keys):
    out = next(folder for number in range(99) if not (folder := case.parent / f"out-{number}").exists())
    study = Study.read(Document(case.parent / "spec.yaml", {"case": str(case)} | SHORT_STUDY | keys))
    tables = tables_of(find_plans(study, out, 1, lambda *_: None))
    tables["strategies"] = tables["strategies"].set_index("strategy")
    return tables


def plan_of(tables, strategy):
    return dict(tables["plan"].query("strategy == @strategy")[["option", "year"]].to_numpy())


def test_a_plan_worked_out_by_hand(tmp_path):
    """The farm grows by a fifth a year behind a line of 5 MW, and runs in 876 hours of the year.

    In years 2 to 5 it has 0.76, 1.912, 3.2944 and 4.95328 MW too much, at 876 × 50 = €43,800 a MW. To put the cable
    off from year 2 to 3 saves 1,000,000 × 0.1 ÷ 1.1 = €90,909 of that year. That pays in years 2 and 3, and not in
    year 4. But to put it off for good saves all its price, so in a study of six years it is never built.
    """
    case = line(tmp_path, WINDY_A_TENTH, generators=[FARM])
    keys = {"years": 6, "discount_rate": 0.1, "growth_pct": {"wind": 20}}
    curtailed_eur = 43_800 * np.array([0, 0, 0.76, 1.912, 3.2944, 4.95328]) / 1.1 ** np.arange(6)
    tables = reinforce(case, options=[CABLE], **keys)
    costs = tables["strategies"]["present_cost_eur"]
    assert costs.tolist() == pytest.approx([1e6 / 1.21, curtailed_eur.sum(), curtailed_eur.sum()], rel=1e-4)
    assert (plan_of(tables, "build"), plan_of(tables, "best")) == ({"cable": 2}, {})
    worth = 1e6 / 1.21 / (curtailed_eur.sum() / 50)
    assert tables["strategies"].loc["best", "flex_worth_eur_per_mwh"] == pytest.approx(worth, rel=1e-4)

    # With a life, what is left at the end is credited, and a year of it costs about €105,000.
    tables = reinforce(case, options=[CABLE | {"life_years": 50}], **keys)
    assert plan_of(tables, "best") == {"cable": 4}
    expected_eur = curtailed_eur[:4].sum() + 1e6 / 1.1**4 - 0.96e6 / 1.1**6
    assert tables["strategies"].loc["best", "present_cost_eur"] == pytest.approx(expected_eur, rel=1e-4)
    assert tables["options"]["deferred_years"].tolist() == [2]


def test_an_option_is_bought_again_when_its_life_ends():
    assert Option("", "", 100, 4).present_cost_eur(1, 7, 0.1) == pytest.approx(100 / 1.1 + 100 / 1.1**5 - 50 / 1.1**7)


def test_a_low_penalty_never_makes_an_unsafe_plan_the_best(tmp_path):
    case = line(tmp_path, {"wind": [0.0] * 3, "demand": [0, 4.9, 1]}, penalty_eur_per_pu=0.01)
    tables = reinforce(case, years=3, growth_pct={"demand": 5}, options=[CABLE])
    strategies = tables["strategies"]
    assert strategies["safe"].tolist() == [True, False, True]
    assert strategies.loc["manage", "present_cost_eur"] < 100 and strategies.loc["manage", "first_unsafe_year"] == 1
    assert plan_of(tables, "best") == {"cable": 1}
    assert not reinforce(case, years=3, growth_pct={"demand": 5}, options=[])["strategies"]["safe"].any()


def test_regret_is_against_the_best_plan_of_each_scenario(tmp_path):
    case = line(tmp_path, {"wind": [0.0] * 3, "demand": [0, 4.5, 1]})
    scenarios = [
        {"name": "slow", "growth_pct": {"demand": 4}},
        {"name": "fast", "weight": 3, "growth_pct": {"dem*": 12}},
    ]
    tables = reinforce(case, years=5, discount_rate=0.1, scenarios=scenarios, options=[CABLE])
    assert plan_of(tables, "best") == {"cable": 1}
    regret = tables["regret"].set_index(["strategy", "scenario"])
    assert regret.loc["best", "regret_eur"].tolist() == pytest.approx([1e6 / 1.1 - 1e6 / 1.1**3, 0], abs=1)
    assert regret.loc["best for slow", "safe"].tolist() == [True, False]


def lossy(folder, seed):
    rng = np.random.default_rng(seed)
    ends = {"head": ("grid", "a"), "spur": ("a", "b"), "other": ("grid", "c")}
    branches = [
        {"name": name, "from_bus": start, "to_bus": end, "r_pu": rng.uniform(0.004, 0.008), "x_pu": 0.004}
        | {"rating_mva": rng.uniform(3.5, 5)}
        for name, (start, end) in ends.items()
    ]
    series = {"wind": rng.uniform(0.2, 1, 5), "demand": rng.uniform(0.5, 1.5, 5)}
    processes = {name: {"series": "series.csv", "column": name, "known": True} for name in series}
    case = line(
        folder, series, branches=branches, generators=[FARM, FARM | {"name": "far", "bus": "c"}], processes=processes
    )
    options = [
        {
            "name": name,
            "branch": name,
            "rating_mva": 12,
            "r_pu": 0.002,
            "x_pu": 0.002,
            "cost_eur": rng.uniform(1e5, 9e5),
        }
        for name in ends
    ]
    return case, options


@pytest.mark.parametrize("seed", range(3))
def test_the_plans_are_those_of_trying_every_option_in_every_year(tmp_path, seed):
    """Each year is simulated from a case file of its own, and each of the 5³ plans is costed."""
    case, options = lossy(tmp_path, seed)
    years, rate, growth = 4, 0.08, 1.25

    @cache
    def running_eur(built, year, is_managed):
        entries = yaml.safe_load(case.read_text())
        for branch, option in zip(entries["branches"], options, strict=True):
            branch |= {key: option[key] for key in ("rating_mva", "r_pu", "x_pu") if option["name"] in built}
        (tmp_path / "year.yaml").write_text(yaml.safe_dump(entries))
        own = load_case(tmp_path / "year.yaml", scale={"wind": growth**year})
        policy = Hedged(own.without_future()) if is_managed else NoControl(own)
        outcomes = [step.outcome for step in rollout(Simulator(own, 4, run=1), policy)]
        is_unsafe = any(each.unsafe for each in outcomes) or (not is_managed and first_snapshot(own).unsafe)
        return np.inf if is_unsafe else -sum(each.reward for each in outcomes) * 8760 / 4

    def present_eur(when, ways):
        first = {option["name"]: year for option, year in zip(options, when, strict=True) if year < years}
        total = sum(
            option["cost_eur"] / (1 + rate) ** first[option["name"]] for option in options if option["name"] in first
        )
        for year in range(years):
            built = frozenset(name for name in first if first[name] <= year)
            total += min(running_eur(built, year, is_managed) for is_managed in ways) / (1 + rate) ** year
        return total, first

    tables = reinforce(case, years=years, discount_rate=rate, growth_pct={"wind": 25}, options=options, policy="hedged")
    managed_eur, _ = present_eur([years] * 3, [True])
    assert tables["strategies"].loc["manage", "present_cost_eur"] == pytest.approx(managed_eur, rel=1e-6)
    for strategy, ways in (("build", [False]), ("best", [False, True])):
        plans = (present_eur(when, ways) for when in itertools.product(range(years + 1), repeat=3))
        cost_eur, plan = min(plans, key=lambda pair: pair[0])
        assert plan_of(tables, strategy) == plan
        assert tables["strategies"].loc[strategy, "present_cost_eur"] == pytest.approx(cost_eur, rel=1e-6)


def priced(building):
    """Return the investment with these costs (options, years), which fall at one rate."""
    options = [Option("", "", cost_eur) for cost_eur in building[:, 0]]
    return Investment(options, building.shape[1], building[0, 0] / building[0, 1] - 1, {})


@pytest.mark.parametrize("seed", range(20))
def test_the_local_search_comes_near_the_best_of_all_grids(seed):
    """Ten options each relieve some of four growing limits. What is not relieved is paid for."""
    rng = np.random.default_rng(seed)
    relief = rng.random((10, 4)) * (rng.random((10, 4)) < 0.4)
    need = np.outer(np.linspace(0, 1.5, 12), rng.random(4))
    discount = 1.06 ** -np.arange(12.0)
    building = np.outer(rng.uniform(1, 4, 10), discount)

    @cache
    def yearly(grid):
        return 3 * discount * np.maximum(need - relief[members(grid)].sum(axis=0), 0).sum(axis=1)

    def running(grid, year):
        return yearly(grid)[year]

    def cost(plan):
        built = sum(building[option, year] for option, year in first_years(plan).items())
        return built + sum(running(grid, year) for year, grid in enumerate(plan))

    best = cost(search.cheapest_plan(range(1024), building, running))
    found = search.search(priced(building), running, 1023, [(0,) * 12, (1023,) * 12])
    assert best <= cost(found) + 1e-9 <= 1.05 * best


def test_a_day_that_the_typical_ones_miss_is_found_on_the_whole_year(tmp_path):
    """A cable that loses less is too thin for one peak, on a day that is calm for the grid as it is."""
    rng = np.random.default_rng(0)
    rows = 40 * 24 + 1
    series = {"demand": rng.uniform(3, 5.5, rows), "wind": np.zeros(rows), "pump": np.full(rows, 0.1)}
    series["demand"][500 : 500 + 24] = 1
    series["pump"][510] = 1
    loads = [
        {"name": name, "bus": bus, "process": name, "scale_mw": 1} for name, bus in (("demand", "a"), ("pump", "b"))
    ]
    case = line(tmp_path, series, loads=loads)
    thin = {"name": "thin", "branch": "spur", "rating_mva": 0.9, "r_pu": 1e-8, "cost_eur": 0}
    entries = yaml.safe_load(case.read_text())
    entries["branches"][1] |= {"r_pu": 1e-3}
    case.write_text(yaml.safe_dump(entries))
    tables = reinforce(case, years=2, days=2, options=[CABLE, thin])
    assert plan_of(tables, "build") == plan_of(tables, "best") == {"cable": 0}
    checks = tables["checks"].query("strategy == 'build'")
    assert checks["safe"].all() and checks["typical_eur"].to_numpy() == pytest.approx(checks["whole_eur"], rel=0.3)


def test_outages_say_what_is_lost_restored_and_then_overloaded(tmp_path):
    case = line(tmp_path, {"wind": [0.0] * 3, "demand": [0, 1.5, 1]})
    keys = {"years": 3, "growth_pct": {"demand": 20}, "discount_rate": 0.1}
    outages = reinforce(case, options=[], **keys)["outages"].set_index("branch")
    assert outages.loc["head"].tolist()[:5] == [2, pytest.approx(2.16), "tie", 0, "rating of branch tie"]
    assert outages.loc["head", "excess_pct"] == pytest.approx(8, abs=0.01)
    assert outages.loc["head", ["loading_max_pct", "vm_min_pu"]].tolist() == pytest.approx([108, 1], abs=0.01)
    assert outages.loc["other", ["lost_mw", "close"]].tolist() == [0, "tie"]

    options = [
        {"name": "stronger tie", "branch": "tie", "rating_mva": 3, "cost_eur": 1e5},
        {"name": "second head", "branch": "head", "parallel": True, "cost_eur": 2e5},
    ]
    assert plan_of(reinforce(case, options=options, **keys), "build") == {}
    assert plan_of(reinforce(case, options=options, survive="all", **keys), "build") == {"stronger tie": 2}
    assert plan_of(reinforce(case, options=options[1:], survive=["head"], **keys), "best") == {"second head": 2}


def test_a_tap_changer_a_battery_and_other_open_points_are_options(tmp_path):
    weak = [
        {"name": "head", "from_bus": "grid", "to_bus": "a", "r_pu": 0.03, "x_pu": 0.01, "rating_mva": 5},
        *({"from_bus": "a", "to_bus": bus, "rating_mva": 9, **SHORT} for bus in "bc"),
    ]
    regulator = {"vm_lower_pu": 0.98, "vm_upper_pu": 1.02}
    tap = {
        "name": "oltc",
        "cost_eur": 9,
        "tap_changer": {"branch": "head", "step_pct": 2, "lowest": -5, "highest": 5, "regulator": regulator},
    }
    low = line(tmp_path / "low", {"wind": [0.0] * 2, "demand": [0, 3.5]}, branches=weak)
    assert plan_of(reinforce(low, years=1, options=[tap, CABLE]), "build") == {"oltc": 0}

    demand = np.where(np.arange(25) == 19, 5.5, 2.0)
    processes = {"demand": {"series": "series.csv", "column": "demand", "known": True}}
    peak = line(tmp_path / "peak", {"demand": demand}, processes=processes)
    store = {
        "name": "store",
        "cost_eur": 1e5,
        "battery": {"bus": "a", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1},
    }
    tables = reinforce(peak, years=1, options=[store, CABLE], policy="hedged")
    assert (plan_of(tables, "build"), plan_of(tables, "best")) == ({"cable": 0}, {"store": 0})

    entries = yaml.safe_load(peak.read_text())
    entries["branches"][1]["switchable"] = True
    entries["loads"] += [entries["loads"][0] | {"name": "farm", "bus": "b", "scale_mw": 0.3}]
    entries["loads"][0]["scale_mw"] = 0.7
    peak.write_text(yaml.safe_dump(entries))
    moved = {"name": "moved", "open": ["spur"], "cost_eur": 10}
    assert plan_of(reinforce(peak, years=1, options=[moved, CABLE]), "build") == {"moved": 0}


def test_a_year_that_reactive_power_alone_saves_is_a_managed_year(tmp_path):
    """The farm lifts its bus by 0.08 p.u. in year 0 and by about 0.11 in year 1, where 0.1 is allowed."""
    weak = [
        {"name": "head", "from_bus": "grid", "to_bus": "a", "rating_mva": 100, "r_pu": 0.022, "x_pu": 0.02},
        {"name": "spur", "from_bus": "a", "to_bus": "b", "rating_mva": 100, **SHORT},
        {"name": "other", "from_bus": "grid", "to_bus": "c", "rating_mva": 100, **SHORT},
    ]
    farm = FARM | {"control": {"price": "dear", "q_min_mvar": -2, "q_max_mvar": 2}}
    prices = {"market": [1] * 24, "dear": [500] * 24}
    case = line(tmp_path, {"wind": [1.0] * 6}, generators=[farm], branches=weak, prices=prices)
    years = reinforce(case, years=2, growth_pct={"wind": 45}, options=[], policy="hedged")["years"]
    best = years.query("strategy == 'best'")
    assert best["managed_mwh"].tolist() == pytest.approx([0, 0], abs=1e-6)
    assert best["managed"].tolist() == [False, True]
    assert not years.query("strategy == 'build'")["managed"].any()


def test_the_local_search_lays_the_sections_that_relieve_most():
    """Each of twelve sections costs the same. The first three are enough, and so are many sets of four."""
    relief = np.linspace(1, 0.4, 12)
    building = np.outer(np.full(12, 2000), 1.05 ** -np.arange(3.0))

    def running(grid, year):
        relieved = relief[members(grid)].sum()
        return search.UNSAFE_EUR * (relieved < 1.4 * year) - 20 * relieved

    found = search.search(priced(building), running, 2**12 - 1, [(0, 0, 0), (2**12 - 1,) * 3])
    assert members(found[-1]) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(20))
def test_the_local_search_finds_the_open_points_that_need_the_least_cable(seed):
    """Options 7 to 9 are sets of open points, of which the last holds. Each needs its own cables in its own years."""
    rng = np.random.default_rng(seed)
    needed_from = rng.integers(0, 14, (4, 7))
    building = np.outer([*rng.uniform(1, 6, 7), 0.1, 0.1, 0.1], 1.06 ** -np.arange(8.0))

    def running(grid, year):
        needed = np.flatnonzero(needed_from[(grid >> 7).bit_length()] <= year)
        return search.UNSAFE_EUR * any(not grid >> int(cable) & 1 for cable in needed)

    best = search.cheapest_plan(range(1024), building, running)
    layouts = [127 | 1 << option for option in (7, 8, 9)]
    found = search.search(priced(building), running, 1023, [(0,) * 8, (127,) * 8, (1023,) * 8], layouts)
    assert search.present_cost(found, priced(building), running) <= 1.05 * search.present_cost(
        best, priced(building), running
    )


@pytest.mark.parametrize("seed", [23, 135, 136, 162, 195, 259])
def test_a_plan_is_pieced_together_from_the_years_of_plans_that_were_given_up(seed):
    """Options 4 to 8 are sets of open points, and those after them useless. Moves alone end 3 to 9% too dear."""
    rng = np.random.default_rng(seed)
    needed_from = rng.integers(0, 12, (6, 4))
    building = np.outer([*rng.uniform(1, 6, 4), *[0.05] * 5, *[100] * 12], 1.06 ** -np.arange(8.0))

    def running(grid, year):
        needed = np.flatnonzero(needed_from[(grid >> 4 & 31).bit_length()] <= year)
        return search.UNSAFE_EUR * any(not grid >> int(cable) & 1 for cable in needed)

    investment, layouts = priced(building), [15 | 1 << option for option in range(4, 9)]
    best = search.cheapest_plan(range(512), building, running)
    found = search.search(investment, running, 2**21 - 1, [(0,) * 8, (15,) * 8, (511,) * 8], layouts)
    assert investment.cost_eur(found) == pytest.approx(investment.cost_eur(best))
    assert not any(map(running, found, range(8)))


@pytest.mark.parametrize(
    ("small", "big_eur", "plan", "investment_eur"),
    [
        ({"cost_eur": 1e5, "life_years": 3}, 4.5e5, {"small": 1, "big": 7}, 1e5 * (1.1**-1 + 1.1**-4)),
        ({"cost_eur": 3.5e5, "life_years": 40}, 5e5, {"big": 1}, 0),
    ],
)
def test_a_cable_that_is_taken_out_is_neither_renewed_nor_credited(tmp_path, small, big_eur, plan, investment_eur):
    """The load outgrows the line of 5 MW in year 1, and one of 8.3 MW in year 8. A year sooner saves a renewal."""
    options = [
        {"name": "big", "branch": "head", "rating_mva": 13, "cost_eur": big_eur, "life_years": 40},
        {"name": "small", "branch": "head", "rating_mva": 8.3} | small,
    ]
    spec = {"case": line(tmp_path, {"demand": np.full(25, 4.8)}), "years": 12, "discount_rate": 0.1, "options": options}
    spec |= {"growth_pct": {"demand": 8}, "policy": "lifo", "stands_for_year": True}
    answer = anmctl.reinforce(spec, tmp_path / "out", jobs=1)
    of_big = big_eur * (1.1 ** -plan["big"] - (1 - (12 - plan["big"]) / 40) * 1.1**-12)
    assert plan_of(answer.tables, "best") == plan
    assert answer.tables["strategies"]["investment_eur"].iloc[2] == pytest.approx(investment_eur + of_big)
    assert answer.summary.count("renew small") == ("small" in plan) and "replace head, as option big" in answer.summary


@pytest.mark.parametrize("seed", range(10))
def test_every_plan_is_weighed_where_the_costs_of_options_depend_on_each_other(seed):
    rng = np.random.default_rng(seed)
    options = [
        Option("", "", cost_eur, int(life)) for cost_eur, life in zip(rng.random(4), rng.integers(1, 9, 4), strict=True)
    ]
    investment = Investment(options, 4, 0.1, {0: [Part(1, replaced_by=(1, 2))], 1: [Part(1, removed_by=(2,))]})
    running_eur = rng.random((16, 4))

    def running(grid, year):
        return running_eur[grid, year]

    def cost(plan):
        return search.present_cost(plan, investment, running)

    timings = product(range(5), repeat=4)
    plans = [tuple(sum(1 << at for at in range(4) if first[at] <= year) for year in range(4)) for first in timings]
    assert cost(search.search(investment, running, 15, [])) == pytest.approx(min(map(cost, plans)))


@pytest.mark.parametrize(("copies", "first_left"), [(0, 0), (1, 1 - 7 / 30)])
def test_a_tap_changer_is_bought_again_for_a_new_transformer(tmp_path, copies, first_left):
    """It is bought in year 1 of 8. The transformer is replaced in year 5, or gets another beside it."""
    tap = TapChangerEntry(name="tap", branch="head", step_pct=1, lowest=-1, highest=1)
    options = [
        Option("tap", "", 100, 30, tap_changers=[tap]),
        Option("unit", "", 0, changes=[Change("head", {"rating_mva": 9}, copies)]),
    ]
    investment = Investment.of(CaseFile.read(line(tmp_path, {"wind": np.ones(2)})), options, 8, 0.1)
    left = first_left + 1 - 3 / 30
    assert investment.cost_eur((0, 1, 1, 1, 1, 3, 3, 3)) == pytest.approx(100 * (1.1**-1 + 1.1**-5 - left * 1.1**-8))
    together = (1 + copies) * 100 * (1.1**-1 - (1 - 7 / 30) * 1.1**-8)
    assert investment.cost_eur((0,) + (3,) * 7) == pytest.approx(together)


@pytest.mark.parametrize("copies", [0, 1])
def test_a_tap_changer_that_is_superseded_is_neither_renewed_nor_bought_again(tmp_path, copies):
    """The small one serves from year 1 of 7, and the large one from year 3, when a new transformer comes too."""
    taps = [TapChangerEntry(name="tap", branch="head", step_pct=1, lowest=-1, highest=1)]
    options = [
        Option("small", "", 30, 2, tap_changers=taps),
        Option("large", "", 900, 20, tap_changers=taps),
        Option("unit", "", 0, changes=[Change("head", {"rating_mva": 9}, copies)]),
    ]
    investment = Investment.of(CaseFile.read(line(tmp_path, {"wind": np.ones(2)})), options, 7, 0.1)
    of_large = (1 + copies) * 900 * (1.1**-3 - 0.8 * 1.1**-7)
    assert investment.cost_eur((0, 1, 1, 7, 7, 7, 7)) == pytest.approx(30 / 1.1 + of_large)
    # If the transformer comes a year sooner, it needs a small one for that year.
    assert investment.cost_eur((0, 1, 5, 7, 7, 7, 7)) == pytest.approx(30 / 1.1 + 30 / 1.1**2 + of_large)


@pytest.mark.parametrize(
    "keys",
    [
        {"open": frozenset("x")},
        {"changes": [Change("x", {}, 0)]},
        {"tap_changers": [TapChangerEntry(name="tap", branch="x", step_pct=1, lowest=-1, highest=1)]},
    ],
)
def test_works_from_before_an_option_is_due_do_not_end_its_deferral(keys):
    option, other = Option("own", "", 5, **keys), Option("other", "", 5, **keys)
    assert [_deferred_until(option, due, [(other, 2)], end=8) for due in (1, 2, 3)] == [2, 2, 8]


def test_an_option_is_deferred_until_all_its_branches_have_had_works():
    both, x, y = (Option(name, "", 5, changes=[Change(each, {}, 0) for each in name]) for name in ("xy", "x", "y"))
    assert [_deferred_until(both, 1, works, end=8) for works in ([(x, 4)], [(x, 4), (y, 6)])] == [8, 6]


def test_of_two_like_cables_the_first_is_built_first():
    options = [Option(name, "", 5, changes=[Change(branch, {}, 1)]) for name, branch in zip("abc", "xyx", strict=True)]
    assert in_listed_order((0b000, 0b100, 0b110, 0b111), options) == (0b000, 0b001, 0b011, 0b111)


def test_the_local_search_comes_near_the_best_where_the_limits_must_be_kept():
    """In each of 300 problems, nine options relieve some of three growing limits."""

    def excess_cost(seed):
        rng = np.random.default_rng(seed)
        relief = rng.random((9, 3)) * (rng.random((9, 3)) < 0.5)
        need = np.outer(np.linspace(0, 0.7, 8), relief.sum(axis=0) * rng.random(3))
        investment = priced(np.outer(rng.uniform(1, 8, 9), 1.05 ** -np.arange(8.0)))

        @cache
        def yearly(grid):
            own = relief[members(grid)].sum(axis=0)
            return search.UNSAFE_EUR * (need > own + 1e-12).any(axis=1) + 0.3 / (1 + own.sum())

        def running(grid, year):
            return yearly(grid)[year]

        best = search.cheapest_plan(range(512), investment.kept_eur, running)
        found = search.search(investment, running, 511, [(0,) * 8, (511,) * 8])
        return search.present_cost(found, investment, running) / search.present_cost(best, investment, running) - 1

    excess = [excess_cost(seed) for seed in range(300)]
    assert min(excess) > -1e-9 and np.mean(excess) < 0.003 and np.quantile(excess, 0.98) < 0.05
