"""An instance of chapter 3: a power system, a cost function and a number of periods (section 3.5.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.network import Network
from anmctl.planning.opf.problem import FlexibleLoads, Problem, Units, curtailment_cost

Cost = Literal["generation", "curtailment"]


@dataclass(frozen=True, eq=False)
class System:
    """A grid at its peak. A device follows the profile of its process, where it has one and the horizon gives it."""

    name: str
    network: Network
    rates_power: bool  # a rating limits apparent power, and not current
    units: Units  # for one period
    unit_process: tuple[str, ...]
    is_connection: Bools  # (units,): what stands for another grid when curtailment is minimised
    fixed_names: tuple[str, ...]  # loads, and generators with no control
    fixed_bus: Ints
    fixed_mva: Complexes  # consumed
    fixed_process: tuple[str, ...]
    is_load: Bools


@dataclass(frozen=True)
class Horizon:
    """Each profile spans the whole horizon in equal steps, and a period takes its mean over that time."""

    hours: float | None  # None: one a period
    demand: Sequence[float]
    availability: Sequence[float]
    generation_price: Sequence[float]
    processes: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Terms:
    flexible_share: float  # of the baseline, upward and downward
    fee_eur_per_mw: float  # of the load's peak
    curtailment_eur_per_mwh: float
    loss_eur_per_mwh: float
    export_share: float  # of the peak demand


def build_instance(system: System, cost: Cost, periods: int, flexible: Ints, horizon: Horizon, terms: Terms) -> Problem:
    """`flexible` are positions among the system's fixed devices."""

    def following(processes: Sequence[str], defaults: Sequence[Sequence[float]]) -> Floats:
        profiles = [horizon.processes.get(*pair) for pair in zip(processes, defaults, strict=True)]
        return np.reshape([period_means(profile, periods) for profile in profiles], (-1, periods)).T

    defaults = [horizon.demand if is_load else horizon.availability for is_load in system.is_load]
    fixed_mva = following(system.fixed_process, defaults) * system.fixed_mva
    demand = np.zeros((system.network.buses, periods), complex)
    np.add.at(demand, system.fixed_bus, fixed_mva.T)

    units, every_period = system.units, np.ones((periods, 1))
    p_min, p_max = every_period * units.p_min_mw, every_period * units.p_max_mw
    if cost == "generation":
        unit_cost = period_means(horizon.generation_price, periods)[:, None, None] * units.cost
    else:
        plants, connection = ~system.is_connection, system.is_connection
        p_max[:, plants] *= following(system.unit_process, [horizon.availability] * len(plants))[:, plants]
        p_min[:, plants] = np.minimum(p_max[:, plants], 0.0)
        export = terms.export_share * max(system.fixed_mva.real[system.is_load].sum(), 0.0) / max(connection.sum(), 1)
        p_min[:, connection] = np.minimum(p_min[:, connection], -export)
        unit_cost = curtailment_cost(np.where(plants, p_max, 0.0), np.where(plants, terms.curtailment_eur_per_mwh, 0.0))

    peak, room = system.fixed_mva[flexible], terms.flexible_share * fixed_mva[:, flexible].real
    return Problem(
        network=system.network,
        paths=np.arange(periods)[None],
        probability=np.ones(periods),
        period_hours=1.0 if horizon.hours is None else horizon.hours / periods,
        demand_mva=demand.T,
        units=replace(units, p_min_mw=p_min, p_max_mw=p_max, cost=unit_cost),
        flexible=FlexibleLoads(
            names=tuple(system.fixed_names[load] for load in flexible),
            bus=system.fixed_bus[flexible],
            tan_phi=peak.imag / peak.real,
            fee_eur=terms.fee_eur_per_mw * peak.real,
            down_mw=room,
            up_mw=room,
            owed_mwh=np.zeros(len(flexible)),
        ),
        loss_eur_per_mwh=np.full(periods, terms.loss_eur_per_mwh if cost == "curtailment" else 0.0),
        rates_power=system.rates_power,
    )


def period_means(profile: Sequence[float], periods: int) -> Floats:
    return np.repeat(np.asarray(profile, float), periods).reshape(periods, -1).mean(axis=1)
