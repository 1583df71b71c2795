"""From a source to a folder that holds a checked case."""

import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

from anmctl.errors import InputError
from anmctl.formats.case.file import CaseFile
from anmctl.formats.importing.devices import assign_kinds, device_entries
from anmctl.formats.importing.draft import Draft
from anmctl.formats.importing.from_matpower import draft_of_matpower
from anmctl.formats.importing.from_pandapower import draft_of_pandapower
from anmctl.formats.importing.held_voltages import check_held_voltages, settle_holds
from anmctl.formats.importing.homes import equip_homes
from anmctl.formats.importing.opendss.agreement import check_agreement
from anmctl.formats.importing.opendss.draft import draft_of_opendss
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.powers.measured import measured_profiles
from anmctl.formats.importing.powers.tally import TALLY_FILE, Matched, tally_text
from anmctl.formats.importing.profiles import SERIES_FILE, Profiles, choose_profiles
from anmctl.formats.importing.sequences import lay_out_phases
from anmctl.formats.importing.simbench_source import CREDIT, PREFIX, simbench_tables
from anmctl.formats.importing.tables import Tables, read_excel_tables, read_json_tables
from anmctl.formats.importing.topology import reduce_to_live_grid
from anmctl.formats.importing.writer import case_entries, case_text, series_text
from anmctl.formats.opendss.description import Description, describe_script
from anmctl.formats.output import csv_text, require_unused, safe_filename, write_atomically

CASE_FILE = "case.yaml"
CHAPTER_6 = ImportOptions(flexible_loads=100, vm_min=0.95, vm_max=1.05)
_NAMES_SHOWN = 4

Source = Tables | Description | Path
"""pandapower's tables, an OpenDSS circuit, or the path of a MATPOWER file."""


@dataclass(frozen=True, eq=False)
class Imported:
    path: Path
    file: CaseFile
    assumptions: list[str]  # the case file's head has them with every name
    matched: list[Matched]  # the columns of --powers


def import_grid(source: str, folder: Path, options: ImportOptions) -> Imported:
    """The folder appears whole, once its case has been read back, or not at all."""
    require_unused(folder)
    return write_case(source, read_source(source), folder, options)


def imported_once(source: str) -> Path:
    """The case that `simbench:CODE` stands for: that grid as chapter 6 equips it, imported on first use."""
    folder = Path("results", "cases", safe_filename(source.removeprefix(PREFIX)))
    if not (folder / CASE_FILE).is_file():
        try:
            import_grid(source, folder, CHAPTER_6)
        except (OSError, InputError):
            if not (folder / CASE_FILE).is_file():  # or else another process was quicker
                raise
    return folder / CASE_FILE


def read_source(source: str) -> Source:
    if source.startswith(PREFIX):
        return simbench_tables(source.removeprefix(PREFIX))
    path = Path(source).expanduser()
    suffix = path.suffix.lower()
    if suffix in (".p", ".pkl", ".pickle"):
        raise InputError("is a pickle, and reading one can run any code", "Save it with pandapower's to_json.", path)
    if suffix == ".dss":
        return describe_script(path)
    if suffix not in (".m", ".mat", ".json", ".xlsx"):
        mend = "Give a MATPOWER .m or .mat, a pandapower .json or .xlsx, an OpenDSS .dss, or simbench:CODE."
        raise InputError("is of no kind that can be imported", mend, path)
    return read_json_tables(path) if suffix == ".json" else read_excel_tables(path) if suffix == ".xlsx" else path


def _draft_of(source: str, grid: Source, options: ImportOptions) -> Draft:
    if isinstance(grid, Description):
        return draft_of_opendss(source, grid, options)
    if isinstance(grid, Path) and options.phases:
        raise InputError("has no zero-sequence data, which --phases needs", "Leave it out.", source)
    return draft_of_matpower(grid, options) if isinstance(grid, Path) else draft_of_pandapower(grid, options)


def _entry_at_fault(error: InputError, case_text: str) -> str:
    """The case is never written, so its line is quoted, and not numbered."""
    line = error.place.removeprefix("line ").partition(" ")[0]
    if Path(error.file).name == CASE_FILE and line.isdigit():
        return case_text.splitlines()[int(line) - 1][:120]
    return error.place


def write_case(source: str, grid: Source, folder: Path, options: ImportOptions) -> Imported:
    draft = _draft_of(source, grid, options)
    files, matched = _files(source, draft, grid if isinstance(grid, Tables) else None, options)
    staging = folder.absolute().with_name(f".{uuid.uuid4().hex}.part")
    try:
        for name, text in files.items():
            write_atomically(staging / name, text)
        try:
            file = CaseFile.read(staging / CASE_FILE)
        except InputError as error:
            entry = _entry_at_fault(error, files[CASE_FILE])
            raise InputError(f"does not make a valid case: {error.cause}", error.mend, source, entry) from None
        if isinstance(grid, Description):
            check_agreement(file.build(uptake=0), grid, draft, options)
        if folder.is_dir():  # an empty one, which may be the current folder
            for name in sorted(files, key=CASE_FILE.__eq__):
                (staging / name).replace(folder / name)
        else:
            staging.replace(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return Imported(folder / CASE_FILE, file, draft.notes(_NAMES_SHOWN), matched)


def _files(
    source: str, draft: Draft, tables: Tables | None, options: ImportOptions
) -> tuple[dict[str, str], list[Matched]]:
    is_simbench = source.startswith(PREFIX)
    labels = {name: bus.label for name, bus in draft.buses.items()}
    if not draft.phased_grid:
        reduce_to_live_grid(draft, options)
    draft.require_representable()
    settle_holds(draft)
    check_held_voltages(draft)
    if options.phases and not draft.phased_grid:
        lay_out_phases(draft, options)
    assign_kinds(draft, options)
    draft.step_minutes = options.step_minutes or draft.step_minutes
    draft.timezone = options.timezone
    matched: list[Matched] = []
    if options.powers:
        profiles, matched = measured_profiles(draft, options)
    elif draft.own_profiles:
        profiles = Profiles(draft, draft.own_profiles)
    else:
        choice = options.profiles or ("simbench" if is_simbench else "snapshot")
        profiles = choose_profiles(draft, tables, options, choice)
    devices = device_entries(draft, profiles, options)
    name = source.removeprefix(PREFIX) if is_simbench else Path(source).stem
    description = f"Imported from {source if is_simbench else Path(source).name}."
    if options.powers:
        description += f" Its powers are those measured in {options.powers.name}."
    if credit := CREDIT if is_simbench else profiles.recorded and profiles.recorded.credit:
        description += f" Holds data from {credit}."
        draft.note(f"Holds data from {credit}")
    entries = case_entries(draft, name, description, options)
    grid = {key: entries.pop(key) for key in ("buses", "branches")}
    grid = draft.phased_grid or grid
    if options.uptake is not None:
        equip_homes(devices, grid["buses"], profiles, options)
        entries["uptake"] = options.uptake
    entries |= {"processes": profiles.processes or {"demand": {"value": 1.0}}} | grid | devices
    files = {CASE_FILE: case_text(entries, draft.notes())}
    if columns := [process["column"] for process in profiles.processes.values() if "column" in process]:
        assert profiles.recorded
        files[SERIES_FILE] = series_text(profiles.recorded, columns)
    if any(labels.values()):
        into = {alias: name for name, bus in draft.buses.items() for alias in (name, *bus.aliases)}
        rows = ((name, label, into.get(name)) for name, label in labels.items())
        files["buses.csv"] = csv_text(("source_bus", "source_name", "bus"), rows)
    if matched:
        files[TALLY_FILE] = tally_text(matched)
    return files, matched
