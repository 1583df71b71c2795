"""Tries envelopes on fresh outcomes, with customers who use them at random and customers who do their worst.

The worst corners are found by finite differences, and share no code with the policy's search.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from anmctl import Action, Simulator
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.policies.envelopes.connections import ways_of
from anmctl.policies.envelopes.policy import Envelopes
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.transition import run_devices
from scripts import build_street

_NEAREST_LIMITS = 12


class Shares(NamedTuple):
    at_random: float
    in_any_corner: float
    a_tenth_wider: float  # in any corner, with envelopes so much larger


def street(has_phases):
    """The built-in one, with 15 kW on each roof and a charger of 11 kW on each home's phases."""
    entries = build_street.street(has_phases)
    places = [{key: load[key] for key in ("bus", "phases") if key in load} for load in entries["loads"]]
    entries["chargers"] = [{"name": f"car {n}", **at, "max_mw": 0.011, "visits": {}} for n, at in enumerate(places)]
    return CaseFile.of(Document(Path("street.yaml"), entries)).build(scale={"sun": 2.5})


def excess(case, devices, sources, used_mw):
    ways = ways_of(case)
    unused = ways.ordered(np.zeros(len(ways))).repeated(len(sources))
    injection_pu, _ = run_devices(case, sources, devices.repeated(len(sources)), unused)
    return Sounding.of(case, injection_pu + ways.injection_pu(used_mw), devices).excess


def is_unsafe(case, devices, sources, used_mw):
    return excess(case, devices, sources, used_mw).max(axis=1) > 1e-6


def worst_corners(case, devices, mean, limit_mw):
    """Of the limits that come nearest. Each climbs from a few starts, by switching every way that makes it worse."""

    def of(corners):
        return excess(case, devices, np.tile(mean, (len(corners), 1)), corners * limit_mw)

    count = len(limit_mw)
    half = np.full(count, 0.5)
    effect = of(half + 0.5 * np.eye(count)) - of(half[None])
    exports = ways_of(case).exports
    starts = np.unique(np.vstack([(effect > 0).T, (effect < 0).T, exports, ~exports]), axis=0)
    reached = of(starts)
    corners = []
    for limit in np.argsort(-reached.max(axis=0))[:_NEAREST_LIMITS]:
        corner = starts[reached[:, limit].argmax()]
        for _ in range(2):
            corner = corner ^ (of(corner ^ np.eye(count, dtype=bool))[:, limit] > of(corner[None])[0, limit])
        corners.append(corner)
    return np.unique(corners, axis=0)


def shares_unsafe(case, allocation, risk, seed, steps, outcomes):
    """Over these steps of a day, each with so many outcomes."""
    simulator, rng = Simulator(case, 96, seed=seed), np.random.default_rng(seed)
    policy = Envelopes(case, allocation=allocation, risk=risk)
    shares = []
    for step in steps:
        while simulator.state.step < step:
            simulator.step(Action.idle(case))
        state = simulator.state
        limit_mw = policy.act(state, simulator.forecaster()).envelopes_mw
        fresh = Forecaster(case, state, seed, run=1).sample(1, outcomes).sources[:, 0]
        corners = worst_corners(case, state.devices, fresh.mean(axis=0), limit_mw)
        at_random = is_unsafe(case, state.devices, fresh, limit_mw * rng.random((outcomes, len(limit_mw))) ** 0.3)
        in_corners = [
            np.any([is_unsafe(case, state.devices, fresh, (width * limit_mw * each)[None]) for each in corners], axis=0)
            for width in (1, 1.1)
        ]
        shares.append([at_random.mean(), *np.mean(in_corners, axis=1)])
    return Shares(*np.mean(shares, axis=0))
