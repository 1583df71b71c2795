"""Replays the studies' answers for a SimBench grid in pandapower, on the net and the profiles that SimBench ships.

Nothing is read from the imported case. An excess is in tenths of a p.u. for a voltage, and in ratings for a branch.
"""

import copy
from fnmatch import fnmatchcase

import numpy as np
import pandapower as pp
import pandas as pd
import simbench
from pandapower.control import DiscreteTapControl

from anmctl import Simulator, make_policy
from anmctl.formats.document import Document
from anmctl.policies.rollout import rollout
from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.reinforcement.screening import screen
from tests.studies.properties import added, connect

ROUND_OFF = 1e-4  # of an excess: 0.00001 p.u., or 0.01% of a rating


class Year:
    """The net at any row of its profiles, which are averaged over steps of so many minutes."""

    def __init__(self, code, minutes=15, band=None):
        self.net = net = simbench.get_simbench_net(code)
        net.trafo["tap_changer_type"] = "Ratio"
        if band:
            net.bus.loc[net.bus.vn_kv < 100, ["min_vm_pu", "max_vm_pu"]] = band
        self.rows_a_step = minutes // 15
        absolute = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
        self.powers = {key: self._by_step(values) for key, values in absolute.items() if values.shape[1]}
        self.rows = len(self.powers["load", "p_mw"])

    def _by_step(self, values):
        return values.groupby(np.arange(len(values)) // self.rows_a_step).mean()

    def profile(self, name):
        """Return what a site of 1 MW that follows this profile injects."""
        is_demand = name.endswith("_pload")
        values = self.net.profiles["load" if is_demand else "renewables"][name].clip(lower=0)
        by_step = self._by_step(values).to_numpy()
        return (-1 if is_demand else 1) * by_step / by_step.max()

    def fork(self):
        other = copy.copy(self)
        other.net = copy.deepcopy(self.net)
        return other

    def go_to(self, row, factors=None):
        """`factors` multiply the powers of some tables."""
        for (table, column), values in self.powers.items():
            self.net[table].loc[values.columns, column] = values.loc[row] * (factors or {}).get(table, 1)

    def excess(self, site_mw=None):
        """Solve the net with these further injections, by bus."""
        net, site_mw = self.net, site_mw or {}
        sites = [pp.create_sgen(net, int(bus), mw) for bus, mw in site_mw.items()]
        pp.runpp(net, calculate_voltage_angles=True, tolerance_mva=1e-9, run_control=not net.controller.empty)
        net.sgen.drop(sites, inplace=True)
        vm_pu, loading = (
            net.res_bus.vm_pu,
            np.concatenate(
                [net[f"res_{table}"].loading_percent / net[table].max_loading_percent for table in ("line", "trafo")]
            ),
        )
        voltages = 10 * np.r_[vm_pu - net.bus.max_vm_pu, net.bus.min_vm_pu - vm_pu]
        return np.nan_to_num(np.r_[voltages, loading - 1], nan=-1)


def _some(rng, rows, count):
    return rng.permutation(rows)[:count]


def _meets_a_limit(without, now, more):
    """A limit that other sites have brought back within its bound must stay there."""
    is_violated_anew = (now <= ROUND_OFF) & (more > -ROUND_OFF)
    return bool((((added(without, more) > -ROUND_OFF) | is_violated_anew) & (more > now)).any())


def replay_queue(year, case, queue, out, count, access="lifo"):
    """Replay so many curtailed steps, and as many others. Each site needs a bus of its own.

    Return the most that the sites add past the rules, and for each curtailment whether 2% more would break them.
    """
    answer = connect({"case": str(case), "queue": queue, "access": access}, out)
    cuts = pd.read_csv(out / "curtailments" / f"1-{access}.csv").set_index(["row", "site"])["delivered_mw"]
    wanted_mw = {site["name"]: site["scale_mw"] * year.profile(site["process"]) for site in queue}
    potential_mwh = [abs(each).sum() * year.rows_a_step / 4 for each in wanted_mw.values()]
    np.testing.assert_allclose(answer.sites["potential_mwh"], potential_mwh, rtol=1e-5)

    rng, curtailed = np.random.default_rng(0), cuts.index.unique("row")
    free = np.setdiff1d(np.arange(year.rows), curtailed)
    fullest = free[np.argsort(-sum(map(abs, wanted_mw.values()))[free])[: count // 2]]
    worst, is_tight = 0.0, []
    for row in [*_some(rng, curtailed, count), *fullest, *_some(rng, free, count // 2)]:
        year.go_to(row)
        site_mw = {site["bus"]: cuts.get((row, site["name"]), wanted_mw[site["name"]][row]) for site in queue}
        without, now = year.excess(), year.excess(site_mw)
        worst = max(worst, added(without, now).max())
        for site in queue:
            own_mw, granted_mw = wanted_mw[site["name"]][row], site_mw[site["bus"]]
            if abs(granted_mw) < 0.98 * abs(own_mw):
                step_mw = 0.02 * (granted_mw if granted_mw / own_mw > 0.5 else own_mw)
                more = year.excess(site_mw | {site["bus"]: granted_mw + step_mw})
                is_tight.append(_meets_a_limit(without, now, more))
    return worst, is_tight


def replay_headroom(year, case, process, buses, out, count):
    """Replay each bus's firm size, and half of it, in the steps that a larger site finds tightest and in others.

    Return the most that they add past the rules, whether 1% more breaks them, and the loss at each flexible size.
    """
    site = {"process": process, "kind": "demand" if process.endswith("_pload") else "generator"}
    study = HeadroomStudy.read(Document(out / "spec.yaml", {"case": str(case), "site": site, "buses": buses}))
    profile, rng = year.profile(process), np.random.default_rng(0)
    worst, is_tight, lost_pct = 0.0, [], []
    for found in run_headroom(study, out / "headroom", 1, lambda *_: None).buses.itertuples():
        queue = [site | {"name": "site", "bus": found.bus, "scale_mw": found.flexible_mw}]
        flexible_worst, _ = replay_queue(year, case, queue, out / found.bus, count // 2)
        cuts = pd.read_csv(out / found.bus / "curtailments" / "1-lifo.csv").set_index("row")
        lost_pct.append(100 * (cuts["potential_mw"] - cuts["delivered_mw"]).sum() / (found.flexible_mw * profile.sum()))
        connect({"case": str(case), "queue": [queue[0] | {"scale_mw": 1.05 * found.firm_mw}]}, out / f"{found.bus}+")
        cuts = pd.read_csv(out / f"{found.bus}+" / "curtailments" / "1-lifo.csv").set_index("row")
        tightest = (cuts["delivered_mw"] / cuts["potential_mw"]).nsmallest(count).index
        worst, is_met = max(worst, flexible_worst), False
        for row in [*tightest, *_some(rng, np.flatnonzero(profile), count)]:
            year.go_to(row)
            without, firm_mw = year.excess(), found.firm_mw * profile[row]
            half, firm, more = (year.excess({found.bus: share * firm_mw}) for share in (0.5, 1, 1.01))
            worst = max(worst, added(without, half).max(), added(without, firm).max())
            is_met |= _meets_a_limit(without, firm, more)
        is_tight.append(is_met)
    return worst, is_tight, lost_pct


def build(net, options):
    """Build options of the kinds that the study proposes, on a base of 1 MVA. A battery stands idle."""
    for option in (option for option in options if option.open is not None):
        of_lines = net.switch[net.switch.et == "l"]
        is_open = net.line.name[of_lines.element].isin(option.open).to_numpy()
        was_open = ~of_lines.groupby("element").closed.transform("all")
        net.switch.loc[of_lines.index, "closed"] = ~is_open | (of_lines.closed & was_open)
        is_coupler = net.switch.name.isin(option.open) | ((net.switch.et == "b") & ~net.switch.closed)
        net.switch.loc[is_coupler, "closed"] = ~net.switch.name[is_coupler].isin(option.open)
    regulators = {tap.branch: tap for option in options for tap in option.tap_changers}
    changes = [change for option in options for change in option.changes]
    for change in sorted(changes, key=lambda each: (-each.copies, each.keys["rating_mva"])):
        table = "line" if change.branch in set(net.line.name) else "trafo"
        at = net[table].index[net[table].name == change.branch][0]
        if change.copies:
            switches = net.switch[(net.switch.et == table[0]) & (net.switch.element == at)]
            net[table] = pd.concat([net[table], net[table].loc[[at]]], ignore_index=True)
            at = net[table].index[-1]
            net.switch = pd.concat([net.switch, switches.assign(element=at)], ignore_index=True)
        if table == "line":
            kv, km = net.bus.vn_kv[net.line.from_bus[at]], net.line.length_km[at]
            ohms = [change.keys[key] * kv**2 / km for key in ("r_pu", "x_pu")]
            rating_ka = change.keys["rating_mva"] / (3**0.5 * kv)
            net.line.loc[at, ["r_ohm_per_km", "x_ohm_per_km", "max_i_ka"]] = *ohms, rating_ka
        else:
            times = change.keys["rating_mva"] / (net.trafo.sn_mva[at] * net.trafo.max_loading_percent[at] / 100)
            net.trafo.loc[at, ["sn_mva", "pfe_kw"]] *= times
    for at in net.trafo.index[net.trafo.name.isin(regulators)]:
        tap = regulators[net.trafo.name[at]]
        net.trafo.loc[at, ["tap_step_percent", "tap_min", "tap_max"]] = tap.step_pct, tap.lowest, tap.highest
        DiscreteTapControl(net, at, tap.regulator.vm_lower_pu, tap.regulator.vm_upper_pu)


def _grown(year, found, grid, number):
    """Return the net with a plan's grid built, and the factors by which it has grown in that year."""
    year, growth_pct = year.fork(), found.study.spec.growth_pct
    build(year.net, found.ledger.built(grid))

    def factor(process):
        rates = [0, *(rate for pattern, rate in growth_pct.items() if fnmatchcase(process, pattern))]
        return (1 + rates[-1] / 100) ** number

    return year, {"load": (year.net.load.profile + "_pload").map(factor), "sgen": year.net.sgen.profile.map(factor)}


def replay_unmanaged(year, found, grid, number, count):
    """Return the worst excess of a year with no control, in the steps nearest to each limit and in so many others."""
    study, (year, factors) = found.study, _grown(year, found, grid, number)
    screened = screen(study, found.ledger.file(grid), 0, number, [study.year.whole])
    nearest = list(dict.fromkeys(screened.peak_step[np.argsort(-screened.peak)]))[:count]
    worst = -np.inf
    for step in [*nearest, *_some(np.random.default_rng(0), study.year.steps, count)]:
        year.go_to(1 + step, factors)
        worst = max(worst, year.excess().max())
    return worst


def replay_managed(year, found, grid, number):
    """Run the policy through the days of a year's worst peaks, and give pandapower the powers that it led to.

    Return for each step whether the simulator finds it unsafe, and pandapower's worst excess.
    """
    study, (year, factors), figures = found.study, _grown(year, found, grid, number), []
    case = study.case(found.ledger.file(grid), 0, number)
    net, whole, length = year.net, Simulator(case, study.year.steps), study.year.steps_a_day
    plants = pd.Index(net.sgen.name).get_indexer(case.generators.names)
    for day in screen(study, found.ledger.file(grid), 0, number, [study.year.whole]).peak_days(2):
        first = max(day - 1, 0) * length
        simulator = whole.part(first, min(2 * length, study.year.steps - first), whole.state.devices)
        for row, step in enumerate(rollout(simulator, make_policy(study.spec.policy, case)), first + 1):
            outcome = step.outcome
            year.go_to(row, factors)
            net.sgen.loc[plants, ["p_mw", "q_mvar"]] = np.column_stack([outcome.delivered_mw, outcome.delivered_mvar])
            buses = [option.battery.bus for option in found.ledger.built(grid) if option.battery]
            figures.append((outcome.unsafe, year.excess(dict(zip(buses, outcome.battery_mw, strict=True))).max()))
    return figures


def hardest_years(strategy):
    """Return the last year of each of a plan's grids that is said to be safe, as (grid, year, is it managed)."""
    safe = {grid: year for year, grid in enumerate(strategy.plan) if not strategy.years[0][year].harm}
    return [(grid, year, strategy.years[0][year].is_managed) for grid, year in safe.items()]
