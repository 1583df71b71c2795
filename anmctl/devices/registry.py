"""The kinds of device that exist. Their order is that of the columns of steps.csv, and of an agent's vectors."""

from collections.abc import Iterable

from anmctl.devices.batteries.device import Batteries
from anmctl.devices.batteries.plan import BatteryPlan
from anmctl.devices.capacitors.device import Capacitors
from anmctl.devices.capacitors.plan import CapacitorPlan
from anmctl.devices.chargers.device import Chargers
from anmctl.devices.chargers.plan import ChargerPlan
from anmctl.devices.contract import Devices
from anmctl.devices.generators.device import Generators
from anmctl.devices.generators.plan import CurtailmentPlan
from anmctl.devices.generators.shared_limit import SharedLimitPlan
from anmctl.devices.heat_pumps.device import HeatPumps
from anmctl.devices.heat_pumps.plan import HeatPumpPlan
from anmctl.devices.inverters.device import Inverters
from anmctl.devices.plan_model import PlanModel
from anmctl.devices.services.device import Services
from anmctl.devices.services.plan import ServicePlan
from anmctl.devices.taps.device import TapChangers
from anmctl.devices.taps.plan import TapPlan

KINDS: dict[type[Devices], tuple[type[PlanModel], ...]] = {
    Generators: (CurtailmentPlan, SharedLimitPlan),
    Services: (ServicePlan,),
    Batteries: (BatteryPlan,),
    TapChangers: (TapPlan,),
    Capacitors: (CapacitorPlan,),
    Chargers: (ChargerPlan,),
    HeatPumps: (HeatPumpPlan,),
    Inverters: (),  # the grid's models follow their curves
}
"""Each kind, with the models by which it is planned."""


def plan_models(every_kind: Iterable[Devices]) -> tuple[PlanModel, ...]:
    models = [model(devices) for devices in every_kind for model in KINDS[type(devices)]]
    return tuple(sorted(models, key=lambda model: model.RANK))
