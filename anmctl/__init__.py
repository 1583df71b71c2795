"""Active network management of distribution grids. docs/api.md says which attributes of these names are public.

Each name is imported on first use, so that the command line starts without the numerical libraries.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from anmctl.errors import InputError as InputError
    from anmctl.errors import RefutedError as RefutedError
    from anmctl.experiment.making import make_policy as make_policy
    from anmctl.experiment.making import with_safeguard as with_safeguard
    from anmctl.formats.locating import load_case as load_case
    from anmctl.policies.policy import Policy as Policy
    from anmctl.report.answer import Answer as Answer
    from anmctl.simulation.case import Case as Case
    from anmctl.simulation.forecast import Forecast as Forecast
    from anmctl.simulation.forecast import Forecaster as Forecaster
    from anmctl.simulation.simulator import Simulator as Simulator
    from anmctl.simulation.state import Action as Action
    from anmctl.simulation.state import Outcome as Outcome
    from anmctl.simulation.state import State as State
    from anmctl.simulation.transition import measure as measure
    from anmctl.studies.campaign.campaign import run_experiment as run_experiment
    from anmctl.studies.campaign.results import Results as Results
    from anmctl.studies.campaign.results import read_results as read_results
    from anmctl.tools.programs import connect as connect
    from anmctl.tools.programs import headroom as headroom
    from anmctl.tools.programs import import_grid as import_grid
    from anmctl.tools.programs import reinforce as reinforce

_HOMES = {
    "Action": "simulation.state",
    "Answer": "report.answer",
    "Case": "simulation.case",
    "Forecast": "simulation.forecast",
    "Forecaster": "simulation.forecast",
    "InputError": "errors",
    "Outcome": "simulation.state",
    "Policy": "policies.policy",
    "RefutedError": "errors",
    "Results": "studies.campaign.results",
    "Simulator": "simulation.simulator",
    "State": "simulation.state",
    "connect": "tools.programs",
    "headroom": "tools.programs",
    "import_grid": "tools.programs",
    "load_case": "formats.locating",
    "make_policy": "experiment.making",
    "measure": "simulation.transition",
    "read_results": "studies.campaign.results",
    "reinforce": "tools.programs",
    "run_experiment": "studies.campaign.campaign",
    "with_safeguard": "experiment.making",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'anmctl' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"anmctl.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
