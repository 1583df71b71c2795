"""What each demand's power in the next step is worth, as a convex cost for the program that has the samples."""

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.demands import Leeway
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.policies.hedged.demands.schedule import Schedule
from anmctl.policies.hedged.prospect import MEAN, Prospect
from anmctl.policies.hedged.storage import StoreCosts
from anmctl.policies.hedged.units import P
from anmctl.simulation.case import Case
from anmctl.simulation.state import DeviceState

# In €/MWh, on top of what the schedule says that the power is worth. They rank what is not scarce.
_SCHEDULED = 10.0
_WANTED = 1.0
_UNWANTED = -10.0  # heat beyond the set-point, which pays only where it saves curtailment
_LEAST_USUAL = 50.0

_LEAST_BEND = 1e-9  # €/MW


def leeway_of(case: Case, state: DeviceState, sources: Floats) -> Leeway:
    """Of all the demands, in turn."""
    leeways = [kind.leeway(state, sources, case.timeline.step_hours) for kind in case.demands]
    return Leeway._make(map(np.concatenate, zip(*leeways, strict=True)))


def value_demands(prospect: Prospect, schedule: Schedule) -> StoreCosts:
    """The least that it needs is worth most. Then come what is scheduled, what it wants, and what it can take."""
    case, state = prospect.case, prospect.state.devices
    hours = case.timeline.step_hours
    least_mw, wanted_mw, most_mw = leeway_of(case, state, prospect.run[MEAN, 0])
    scheduled_mw = np.minimum(schedule.next_mw, most_mw)
    least_mw = np.minimum(least_mw, scheduled_mw)  # where some must go short, the schedule has chosen who
    ends_mw = np.stack([least_mw, scheduled_mw, np.maximum(scheduled_mw, wanted_mw)])

    haste = 1 + _urgency(case, state)
    later = schedule.worth_eur_per_mw
    scheduled = later + hours * _SCHEDULED * haste
    shortfall = hours * np.concatenate([kind.shortfall_eur_per_mwh for kind in case.demands])
    worth = np.stack([scheduled + shortfall, scheduled, later + hours * _WANTED * haste, later / 2 + hours * _UNWANTED])

    # A unit's P is minus its draw, so its cost starts with the worth of the last MW, and bends up from there.
    is_last = ends_mw >= most_mw
    bends = np.where(is_last, 0, -np.diff(worth, axis=0))
    each = np.arange(len(most_mw))
    first_slope = worth[np.count_nonzero(~is_last, axis=0), each]
    end, demand = np.nonzero((bends > _LEAST_BEND) & (ends_mw > 0))
    factors = np.zeros((len(demand), 2))
    factors[:, P] = 1
    hinges = OwnHinges(prospect.units.demands.start + demand, factors, -ends_mw[end, demand], bends[end, demand])
    usual = np.maximum(np.where(least_mw > 0, worth[0], scheduled), hours * _LEAST_USUAL)
    return StoreCosts(-most_mw, 0 * most_mw, first_slope, hinges, usual)


def _urgency(case: Case, state: DeviceState) -> Floats:
    """From 0 to 1: how much of its stay a car must charge in. A home is as urgent as can be."""
    of_cars = state.need_mwh / np.maximum(case.chargers.max_mw * state.hours_left, 1e-12)
    return np.concatenate([np.minimum(of_cars, 1), np.ones(len(case.heat_pumps))])
