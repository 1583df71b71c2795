"""Finds the case that a user names: a path, a built-in one, or a SimBench grid that is imported on first use."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from anmctl.devices.section import FlexLevel
from anmctl.formats.case.file import CaseFile
from anmctl.formats.shipped import locate
from anmctl.simulation.case import Case


def locate_case(case: str | Path, relative_to: Path = Path()) -> Path:
    """The file of a path, a built-in name, or `simbench:CODE`, which is imported on first use."""
    if str(case).startswith("simbench:"):
        from anmctl.formats.importing import imported_once  # it loads pandas, which other cases need not wait for

        return imported_once(str(case))
    return locate(case, "cases", relative_to)


def load_case(case: str | Path, *, flex: FlexLevel = "medium", scale: Mapping[str, float] | None = None) -> Case:
    """A built-in case or a case file. `scale` multiplies the devices that follow each named process.

    A caller may hand it to a policy as it is, so its peaks and ratings tell nothing of a series' later rows.
    """
    built = CaseFile.read(locate_case(case)).build(flex, scale)
    return replace(built, drivers=built.drivers.with_opening_peaks())
