"""The power-flow options that a pandapower net stores, which are part of what its tables mean."""

from dataclasses import dataclass
from typing import Self

from anmctl.formats.importing.draft import Draft
from anmctl.formats.importing.tables import Row, Tables

_SWITCH_R_OVER_X = 2.0
_READ = (
    "calculate_voltage_angles", "trafo_model", "trafo_loading", "trafo3w_losses", "switch_rx_ratio",
    "consider_line_temperature", "neglect_open_switch_branches", "voltage_depend_loads",
    "enforce_p_lims", "enforce_q_lims", "distributed_slack", "tdpf", "ac",
)  # fmt: skip
_ONLY_FOR_THE_SOLVER = (
    "algorithm", "init", "init_vm_pu", "init_va_degree", "init_results", "max_iteration", "tolerance_mva", "numba",
    "lightsim2grid", "recycle", "check_connectivity", "v_debug", "only_v_results", "use_umfpack", "permc_spec",
    "copy_constraints_to_ppc", "tdpf_delay_s", "tdpf_update_r_theta",
)  # fmt: skip


@dataclass(frozen=True)
class StoredOptions:
    """What `set_user_pf_options` left in the net, or else the defaults of `runpp`."""

    keeps_angles: bool  # of transformers' vector groups, and of external grids
    pi_transformers: bool
    rates_power: bool  # a transformer's loading is that of its power, not of its current
    core_side: str  # of three-winding transformers
    switch_r_over_x: float
    warms_lines: bool
    drops_open_branches: bool
    loads_follow_voltage: bool
    clips_p: bool
    clips_q: bool
    shares_slack: bool

    @classmethod
    def of(cls, tables: Tables, draft: Draft) -> Self:
        """The draft gets a note of each option that is followed, and of each that is not."""
        stored = Row(tables.source, "user_pf_options", None, tables.options)
        _note_what_is_stored(stored, draft)
        angles_are_auto = stored.text("calculate_voltage_angles") == "auto"  # stored, pandapower takes it for true
        return cls(
            keeps_angles=angles_are_auto or stored.flag("calculate_voltage_angles", True),
            pi_transformers=_choice(stored, "trafo_model", "t", "pi") == "pi",
            rates_power=_choice(stored, "trafo_loading", "current", "power") == "power",
            core_side=_choice(stored, "trafo3w_losses", "hv", "mv", "lv", "star"),
            switch_r_over_x=stored.number("switch_rx_ratio", _SWITCH_R_OVER_X),
            warms_lines=stored.flag("consider_line_temperature"),
            drops_open_branches=stored.flag("neglect_open_switch_branches"),
            loads_follow_voltage=stored.flag("voltage_depend_loads", True),
            clips_p=stored.flag("enforce_p_lims"),
            clips_q=stored.flag("enforce_q_lims"),
            shares_slack=stored.flag("distributed_slack"),
        )


def _choice(stored: Row, option: str, default: str, *others: str) -> str:
    value = stored.text(option).lower() or default
    if value not in (default, *others):
        raise stored.error(f"{option} is {stored.text(option)!r}", f"Give one of {', '.join((default, *others))}.")
    return value


def _note_what_is_stored(stored: Row, draft: Draft) -> None:
    for option in stored.cells:
        setting = f"{option}={stored.text(option)}"
        if option == "tdpf" and stored.flag(option):
            draft.note("A line's resistance does not follow its current, whatever is stored", setting)
        elif option == "ac" and not stored.flag(option, True):
            draft.note("The power flow is an AC one, whatever is stored", setting)
        elif option == "trafo_loading" and stored.text(option).lower() == "power":
            draft.note("A transformer's limit is the current of its rated power at 1 p.u., for the stored", setting)
        elif option in _READ:
            draft.note("The stored power-flow options are followed", setting)
        elif option not in _ONLY_FOR_THE_SOLVER:
            draft.note("These stored power-flow options are not used", setting)
