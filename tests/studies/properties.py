"""What must hold of each study's answer on any feeder.

An answer is read from the study's files, written into a case file by the code here, and run a step at a time through
`Simulator`. Nothing of the studies' own confirmation is used.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import anmctl
from anmctl.formats.document import Document
from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue.run import run_queue
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.reinforcement.method import find_plans
from anmctl.studies.reinforcement.results import tables_of
from anmctl.studies.reinforcement.study import Study
from tests.studies.generated import grow, save, traits_of

ROUND_OFF = 1e-5  # of an excess, in which 1 is 0.1 p.u. or a whole rating
WORSENING = 0.01  # the documented 0.001 p.u., or 1% of a rating


def connect(spec, out):
    """Run the study without drawing its report, which would take most of the time."""
    return run_queue(QueueStudy.read(Document(out / "spec.yaml", spec)), out, 1, lambda *_: None)


def simulated_excess(folder, entries, set_points=None, is_off=None):
    """Return the excess (steps, limits) and the outcomes. `set_points` has (order, rows) by the name of a device.

    `is_off` has rows by the name of a generator, in which its inverter is switched off.
    """

    @cache
    def case_without(names):
        generators = [
            each | {"inverter": {"rating_mva": 1e-12}} if each["name"] in names else each
            for each in entries["generators"]
        ]
        return anmctl.load_case(save(entries | {"generators": generators}, folder / "built.yaml"), flex="none")

    case = case_without(())
    simulator, excess, outcomes = anmctl.Simulator(case, case.rows - 1), [], []
    for row in range(1, case.rows):
        simulator.case = case_without(tuple(name for name, rows in (is_off or {}).items() if rows[row]))
        action = anmctl.Action.idle(case)
        for (name, order), rows in (set_points or {}).items():
            kind = case.batteries if order.startswith("battery") else case.generators
            action[order][kind.names.index(name)] = rows[row]
        outcomes.append(outcome := simulator.step(action))
        measured = case.limits.measure(outcome.voltage_pu[None], outcome.current_pu[None])[1][0]
        excess.append(measured if outcome.converged else np.full(len(measured), np.inf))
    return np.array(excess), outcomes


def added(without, excess):
    """Return how far the sites go past the rules: a sound limit stays sound, and a violated one gets little worse."""
    permitted = np.where(without > ROUND_OFF, without + WORSENING, np.maximum(without, 0))
    return np.where(np.isfinite(without), excess - permitted, 0)


def sizes_that_bind(entries):
    ratings_mva = [branch["rating_mva"] for branch in entries.get("branches", ())]
    return min(ratings_mva or [entries["transformers"][0]["mva"] / 2])


def random_site(rng, seed, entries, kinds):
    kind = str(rng.choice(kinds))
    site = {"kind": kind}
    if kind != "battery":
        site["process"] = str(rng.choice(["demand", "shops"] if kind == "demand" else ["sun", "wind"]))
        if rng.random() < 0.3:
            site["tan_phi"] = float(rng.uniform(-0.3, 0.3))
    if traits_of(seed).phases and rng.random() < 0.3:
        site["phases"] = [int(rng.integers(1, 4))]
    return site


def random_queue(seed, entries):
    rng, queue = np.random.default_rng([seed, 20]), []
    for number in range(rng.integers(2, 5)):
        site = random_site(rng, seed, entries, ["generator"] * 3 + ["demand", "battery"])
        size_mw = float(rng.uniform(0.2, 0.9) * sizes_that_bind(entries) / (3 if "phases" in site else 1))
        site |= {"name": f"site {number}", "bus": str(rng.choice(entries["buses"][1:])["name"]), "scale_mw": size_mw}
        if site["kind"] == "generator" and "tan_phi" not in site and rng.random() < 0.3:
            site["inverter"] = {"rating_mva": size_mw, "volt_var": "ieee1547-b", "volt_watt": [[1.03, 1], [1.08, 0]]}
        queue.append(site)
    return queue


def with_sites(folder, entries, queue, granted):
    """Return the case with the sites built, and their set-points. `granted` has each site's MW by row."""
    entries, set_points = grow(entries, lambda entry: 1), {}
    series = pd.read_csv(folder / "series.csv")
    for site in queue:
        name, size_mw, tan_phi = site["name"], site["scale_mw"], site.get("tan_phi", 0)
        place = {key: site[key] for key in ("name", "bus", "phases") if key in site}
        if site["kind"] == "demand":
            series[name] = -granted[name]
            entries["processes"][name] = {"series": "granted.csv", "column": name}
            entries["loads"].append(place | {"process": name, "scale_mw": 1, "tan_phi": tan_phi})
        elif site["kind"] == "battery":
            entries["batteries"].append(
                place | {"capacity_mwh": 2 * size_mw, "charge_mw": size_mw, "discharge_mw": size_mw}
            )
            set_points[name, "battery_mw"] = granted[name]
        else:
            control = {"price": "market"} | ({"q_min_mvar": -size_mw, "q_max_mvar": size_mw} if tan_phi else {})
            keys = {key: site[key] for key in ("process", "scale_mw", "inverter") if key in site}
            entries["generators"].append(place | keys | {"control": control})
            set_points |= {(name, "p_max_mw"): granted[name], (name, "q_mvar"): tan_phi * granted[name]}
    series.to_csv(folder / "granted.csv", index=False)
    return entries, set_points


def potential_mw(folder, site):
    if site["kind"] == "battery":
        return np.zeros(len(pd.read_csv(folder / "series.csv")))
    sign = -1 if site["kind"] == "demand" else 1
    return sign * site["scale_mw"] * pd.read_csv(folder / "series.csv")[site["process"]].to_numpy()


def powers(folder, out, queue, access, column):
    """Return a column of the curtailments, for every row, by the site's name."""
    cuts = pd.read_csv(out / "curtailments" / f"1-{access}.csv")
    found = {}
    for site in queue:
        rows, own = cuts, column
        values = (
            np.zeros(len(potential_mw(folder, site)), bool) if column == "switched_off" else potential_mw(folder, site)
        )
        if site["kind"] == "battery" and column != "switched_off":
            rows, own = pd.read_csv(out / "batteries" / f"1-{access}.csv"), "delivered_mw"
        rows = rows[rows["site"] == site["name"]]
        values[rows["row"].to_numpy(int)] = rows[own]
        found[site["name"]] = values
    return found


def check_no_room_is_left(folder, entries, queue, granted, without):
    """In a step that is sound with no site, 2% more for any curtailed site violates a limit."""
    is_sound = (without < 0).all(axis=1)
    for site in (site for site in queue if site["kind"] != "battery"):
        lacking_mw = potential_mw(folder, site) - granted[site["name"]]
        more_mw = 0.02 * site["scale_mw"] * np.sign(lacking_mw) * (abs(lacking_mw) > 0.02 * site["scale_mw"])
        if (is_tried := is_sound & (more_mw[1:] != 0)).any():
            more = granted | {site["name"]: granted[site["name"]] + more_mw}
            excess, _ = simulated_excess(folder, *with_sites(folder, entries, queue, more))
            spare = np.flatnonzero(is_tried & (excess.max(axis=1) < -ROUND_OFF))
            assert not len(spare), f"{site['name']} has room in rows {spare + 1}"


def check_connect(folder, seed, entries, access=("lifo", "pro-rata", "optimal")):
    """Return the MWh curtailed under the first rule."""
    queue = random_queue(seed, entries)
    spec = {"case": str(folder / "case.yaml"), "queue": queue, "years": 1}
    answer = connect(spec | {"access": list(access)}, out := folder / "connect")
    assert answer.checks["confirmed"].all()
    lost_mwh = answer.sites.groupby("access")["curtailed_mwh"].sum()
    assert lost_mwh.get("optimal", 0) <= 1.0002 * lost_mwh.min() + 1e-6
    without, _ = simulated_excess(folder, entries)
    for rule in access:
        granted, is_off, delivered = (
            powers(folder, out, queue, rule, key) for key in ("granted_mw", "switched_off", "delivered_mw")
        )
        built, set_points = with_sites(folder, entries, queue, granted)
        excess, outcomes = simulated_excess(folder, built, set_points, is_off)
        assert added(without, excess).max() <= ROUND_OFF, f"under {rule}, the sites violate a limit"
        if not (traits_of(seed).capacitor or entries["tap_changers"] or any("inverter" in site for site in queue)):
            check_no_room_is_left(folder, entries, queue, granted, without)
        controlled = [each["name"] for each in built["generators"] if "control" in each]
        for names, reading in (
            (controlled, "delivered_mw"),
            ([each["name"] for each in built["batteries"]], "battery_mw"),
        ):
            for name in set(names) & delivered.keys():
                simulated_mw = [outcome[reading][names.index(name)] for outcome in outcomes]
                assert simulated_mw == pytest.approx(delivered[name][1:], abs=1e-5 * sizes_that_bind(entries)), (
                    rule,
                    name,
                )

    whole = powers(folder, out, queue, "lifo", "delivered_mw")
    for count in range(1, len(queue)):
        connect(spec | {"queue": queue[:count]}, shorter := folder / f"connect-{count}")
        for site, alone_mw in zip(
            queue, powers(folder, shorter, queue[:count], "lifo", "delivered_mw").values(), strict=False
        ):
            cost_mw = abs(alone_mw) - abs(whole[site["name"]])
            assert cost_mw.max() <= 5e-5 * site["scale_mw"], (
                f"sites after the first {count} cost {site['name']} something"
            )
    return answer.sites.query("access == 'lifo'")["curtailed_mwh"].sum()


def check_headroom(folder, seed, entries, smaller_sizes=3):
    """Return, for each bus that is tried, whether a site of 2% over its firm size breaks the rules."""
    rng = np.random.default_rng([seed, 30])
    site = random_site(rng, seed, entries, ["generator", "generator", "demand"])
    buses = rng.choice([bus["name"] for bus in entries["buses"][1:]], 4, replace=False).tolist()
    spec = {"case": str(folder / "case.yaml"), "years": 1}
    study = HeadroomStudy.read(Document(folder / "headroom.yaml", spec | {"site": site, "buses": buses}))
    answer = run_headroom(study, folder / "headroom", 1, lambda *_: None)
    assert answer.tables["checks"]["confirmed"].all()
    without, _ = simulated_excess(folder, entries)
    table = answer.tables["headroom"]
    assert (table["firm_mw"] <= table[["flexible_mw", "firm_ignoring_existing_mw"]].min(axis=1)).all()

    def added_by(bus, size_mw):
        queue = [site | {"name": "site", "bus": bus, "scale_mw": size_mw}]
        built, set_points = with_sites(folder, entries, queue, {"site": potential_mw(folder, queue[0])})
        return added(without, simulated_excess(folder, built, set_points)[0])

    is_tight = []
    unchecked_first = table.sort_values(
        "bus", key=lambda buses: buses.isin(answer.tables["checks"]["bus"]), kind="stable"
    )
    for row in unchecked_first.head(2).itertuples():
        shares = [*(np.arange(smaller_sizes) + rng.random(smaller_sizes)) / smaller_sizes, 1.0]
        for share in shares if row.firm_mw else ():
            assert added_by(row.bus, share * row.firm_mw).max() <= ROUND_OFF, (
                f"{share} of firm at {row.bus} is not firm"
            )
        if row.firm_ignoring_existing_mw > row.firm_mw:
            limits = anmctl.load_case(folder / "case.yaml").limits
            names = np.array([limits.name(limit) for limit in range(len(limits))])
            violated = {*names[(without > ROUND_OFF).any(axis=0)], *answer.tables["existing_violations"]["limit"]}
            is_kept = ~np.isin(names, list(violated))
            assert added_by(row.bus, row.firm_ignoring_existing_mw)[:, is_kept].max(initial=0) <= ROUND_OFF
        if row.firm_mw:
            is_tight.append(added_by(row.bus, 1.02 * row.firm_mw).max() > 0)
        if row.flexible_mw:
            queue = [site | {"name": "site", "bus": row.bus, "scale_mw": [row.flexible_mw, row.firm_mw]}]
            lost_pct = connect(spec | {"queue": queue}, folder / f"at-{row.bus}").sites
            assert lost_pct["curtailed_pct"].iloc[0] <= 3.01 and lost_pct["curtailed_hours"].iloc[-1] == 0
    return is_tight


def with_options(entries, options):
    """Return the case with these options built."""
    entries = grow(entries, lambda entry: 1)
    sections = [entries[key] for key in ("branches", "lines", "transformers") if key in entries]
    for option in (option for option in options if option.open is not None):
        for link in (link for section in sections for link in section if link.get("switchable")):
            link["open"] = link["name"] in option.open
    taps = {tap["branch"]: tap for tap in entries["tap_changers"]}
    taps |= {tap.branch: tap.model_dump(exclude_unset=True) for option in options for tap in option.tap_changers}
    old = {link["name"]: (section, link, dict(link)) for section in sections for link in section}
    changes = sorted(
        (change for option in options for change in option.changes), key=lambda each: each.keys.get("rating_mva", 0)
    )
    for number, change in enumerate(changes):
        section, link, keys = old[change.branch]
        if not change.copies:
            link |= change.keys
        for copy in range(change.copies):
            section.append(keys | change.keys | {"name": (name := f"new {number}-{copy}")})
            if change.branch in taps:
                taps[name] = taps[change.branch] | {"name": f"tap of {name}", "branch": name}
    new = [option.battery.model_dump(exclude_unset=True) for option in options if option.battery]
    return entries | {"tap_changers": list(taps.values()), "batteries": entries["batteries"] + new}


def simulated_year(folder, entries, policy, **keys):
    """Return the cost and the unsafe hours of an unbroken run, scaled to a year. Stored energy counts at its worth."""
    case = anmctl.load_case(save(entries, folder / "built.yaml"))
    simulator, controller = anmctl.Simulator(case, case.rows - 1), anmctl.make_policy(policy, case, **keys)
    outcomes = [simulator.step(controller.act(simulator.state, simulator.forecaster())) for _ in range(simulator.steps)]
    wear = np.array([each.get("wear_eur_per_mwh", 0) for each in entries["batteries"]])
    spent_mwh = case.batteries.initial_mwh - simulator.state.devices.energy_mwh
    cost_eur = spent_mwh @ (0.95 * (np.mean(entries["prices"]["market"]) - wear)) - sum(
        each.reward for each in outcomes
    )
    return np.array([cost_eur, sum(each.unsafe for each in outcomes)]) * 8760 / len(outcomes)


def check_reinforce(folder, seed, entries, policy, **keys):
    """Return the reported and the simulated cost of each strategy's years, but for those that a rule manages."""
    rng = np.random.default_rng([seed, 40])
    rates = {"*": float(rng.uniform(5, 25)), entries["generators"][0]["process"]: float(rng.uniform(0, 30))}
    spec = {
        "case": str(folder / "case.yaml"),
        "years": 3,
        "stands_for_year": True,
        "policy": policy,
        "growth_pct": rates,
    }
    study = Study.read(Document(folder / "reinforce.yaml", spec | keys))
    found = find_plans(study, folder / f"reinforce-{policy}", 1, lambda *_: None)
    tables = tables_of(found)
    assert tables["checks"]["confirmed"].all() and set(tables["checks"]["strategy"]) == {"build", "manage", "best"}
    strategies = tables["strategies"].set_index("strategy")
    others = strategies[strategies["safe"]]["present_cost_eur"]
    assert others.empty or (strategies["safe"]["best"] and others["best"] <= others.min() + 1e-3 * abs(others.min()))

    @cache
    def simulated(names, year, policy):
        grown = grow(entries, lambda entry: (1 + rates.get(entry.get("process"), rates["*"]) / 100) ** year)
        # A charger that has grown stands for more chargers, each with a floor of its own.
        own = {"floor_kw": 4.2 * (1 + rates["*"] / 100) ** year} if policy == "dim" else {}
        options = [each for each in found.ledger.options if each.name in names]
        return simulated_year(folder, with_options(grown, options), policy, **own)

    costs = []
    for row in tables["years"].itertuples():
        if row.managed and study.by_rule:
            assert not (row.safe and row.unsafe_hours)
            continue
        names = frozenset(tables["plan"].query("strategy == @row.strategy and year <= @row.year")["option"])
        cost_eur, unsafe_hours = simulated(names, row.year, policy if row.managed else "none")
        if row.safe and not row.managed:
            assert not unsafe_hours, f"year {row.year} of {row.strategy} is not safe"
        reported_eur = row.loss_eur + row.curtailment_eur + row.flex_eur + row.penalty_eur
        costs.append((row.strategy, row.year, row.managed, row.safe, reported_eur, cost_eur, unsafe_hours))
    return pd.DataFrame(
        costs, columns=["strategy", "year", "managed", "safe", "reported_eur", "simulated_eur", "unsafe_hours"]
    )
