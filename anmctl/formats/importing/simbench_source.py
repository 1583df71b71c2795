"""SimBench's grids and their year of profiles, from the `simbench` package."""

import warnings
from datetime import datetime, timedelta, timezone
from functools import lru_cache

import numpy as np
import pandas as pd

from anmctl.arrays import Floats
from anmctl.errors import InputError, import_extra, suggest
from anmctl.formats.importing.draft import Recorded
from anmctl.formats.importing.tables import Tables
from anmctl.timeline import Timeline

PREFIX = "simbench:"
CREDIT = "SimBench (Meinecke et al., 2020, simbench.de), under the Open Database License"

_WINTER_TIME = timezone(timedelta(hours=1))

TYPICAL_GRID = "1-MV-rural--2-sw"
TYPICAL_PROFILES = {"demand": "lv_semiurb4_pload", "wind": "WP4", "sun": "PV3", "chp": "BM1"}
"""The profiles of `TYPICAL_GRID` that are lent to grids with none of their own."""


@lru_cache(maxsize=1)
def simbench_tables(code: str) -> Tables:
    with warnings.catch_warnings(action="ignore"):
        simbench = import_extra("simbench", "grids")
        if code not in (codes := simbench.collect_all_simbench_codes()):
            raise InputError("is not a SimBench code", suggest(code, codes), PREFIX + code)
        net = simbench.get_simbench_net(code)
    # SimBench's taps change the ratio. Its converter leaves their type blank, which pandapower 3 takes for no tap.
    transformers = net["trafo"].assign(tap_changer_type="Ratio")
    return Tables.of(PREFIX + code, {**net, "trafo": transformers})


def recorded_year(tables: Tables) -> Recorded:
    """The rows are evenly spaced. Their labels follow German summer time, and start in winter."""
    columns: dict[str, Floats] = {}
    start = None
    try:
        for table, frame in tables.profiles.items():
            suffix = "_storage" if table == "storage" else ""
            columns |= {f"{name}{suffix}": frame[name].to_numpy(float) for name in frame if name != "time"}
            start = start or (datetime.strptime(frame["time"].iloc[0], "%d.%m.%Y %H:%M") if len(frame) else None)
        is_whole = np.isfinite(pd.DataFrame(columns).to_numpy()).all()
    except (KeyError, TypeError, ValueError):
        is_whole = False
    if start is None or not is_whole:
        raise InputError(
            "its profiles are not whole, or not laid out as SimBench's", "Use --profiles FILE.", tables.source
        )
    return Recorded(Timeline(start=start.replace(tzinfo=_WINTER_TIME)), columns, CREDIT)
