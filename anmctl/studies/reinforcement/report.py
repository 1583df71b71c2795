"""`reinforce`, from a study to its tables, its page and its answer."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from anmctl.report.answer import Answer, write_tables
from anmctl.report.grid_map import GridMap
from anmctl.report.page import Block, Folded, Section, publish, saved_picture
from anmctl.report.table import Table
from anmctl.report.wording import counted, joined
from anmctl.runner.tasks import Progress
from anmctl.studies.reinforcement.figures import PART_NAMES, cost_figure, timeline_figure, upgrades_figure
from anmctl.studies.reinforcement.finding import reinforcement_finding
from anmctl.studies.reinforcement.method import Found, find_plans
from anmctl.studies.reinforcement.results import tables_of
from anmctl.studies.reinforcement.study import Study

_MOST_OUTAGES = 10


def answer_reinforcement(study: Study, folder: Path, jobs: int | None, progress: Progress) -> Answer:
    return write_answer(find_plans(study, folder, jobs, progress), folder)


def write_answer(found: Found, folder: Path) -> Answer:
    study, tables = found.study, tables_of(found)
    write_tables(folder, tables)
    finding = reinforcement_finding(found, tables)
    parts = {
        part: name for part, name in PART_NAMES.items() if part != "trading_eur" or tables["strategies"][part].any()
    }
    columns = {"strategy": "strategy", "safe": "safe", "present_cost_eur": "in all", **parts}
    costs = Table.of("Present costs, €", tables["strategies"], columns, 2)
    lead = [study.spec.description] if study.spec.description else []
    page = publish(folder, f"Reinforcement: {study.name}", finding, _sections(found, tables, costs, folder), lead)
    return Answer(folder, page, tables, finding, [costs])


def _sections(found: Found, tables: Mapping[str, pd.DataFrame], costs: Table, folder: Path) -> list[Section]:
    grid = GridMap.of(found.study.file)
    options = tables["options"].assign(number=range(1, len(tables["options"]) + 1))
    years = {"build_year": "year in build", "best_year": "year in best", "deferred_years": "deferred by"}
    options_table = Table.of(
        "Options", options, {"number": "", "option": "option", "what": "what", "cost_eur": "cost, €", **years}, 3
    )
    timeline = saved_picture(
        timeline_figure(tables), "A triangle marks the options built, by their numbers.", folder, "timeline"
    )
    cost_caption = "Investment is less what is left of it at the end. An unsafe plan's bar may be cut short."
    regret = {
        "strategy": "plan",
        "scenario": "scenario",
        "safe": "safe",
        "present_cost_eur": "cost, €",
        "regret_eur": "regret, €",
    }
    note = "Regret is what a plan costs more than the cheapest that is safe in that scenario."
    return [
        Section("Timeline", [timeline, options_table]),
        Section("Costs", [saved_picture(cost_figure(tables["strategies"]), cost_caption, folder, "costs"), costs]),
        Section("On the grid", [saved_picture(upgrades_figure(grid, found), grid.caption, folder, "upgrades")]),
        Section(
            "Scenarios", [Table.of("Regret", tables["regret"], regret, 3, note)] * (len(found.study.scenarios) > 1)
        ),
        Section("Outages", _outages(found, tables["outages"])),
        Section("Method", _method(found, tables["checks"])),
    ]


def _outages(found: Found, outages: pd.DataFrame) -> list[Block]:
    if not len(outages):
        return []
    columns = {
        "branch": "branch",
        "close": "tie to close",
        "limit": "limit then violated most",
        "loading_max_pct": "highest loading, %",
        "vm_min_pu": "lowest, p.u.",
        "vm_max_pu": "highest, p.u.",
    }
    columns = (
        {"branch": "branch", "scenario": "worst scenario"} | columns if len(found.study.scenarios) > 1 else columns
    )
    columns |= {"lost_mw": "demand lost, MW", "still_lost_mw": "still lost, MW"}
    columns |= {"still_lost_generation_mw": "generation still lost, MW"}
    required = f" Plans must survive the loss of {joined(found.required)}." if found.required else ""
    days = (
        ""
        if outages["whole_year"].all()
        else " Outages that no plan must survive were tried on the typical days alone."
    )
    last_years = found.keys_of(found.strategies[2])[-len(found.study.scenarios) :]
    anyway = " With no control, that grid violates a limit with no outage too." * any(
        map(found.ledger.is_congested, last_years)
    )
    summary = (
        f"On the best plan's grid in the last year, with no control: of {counted(len(outages), 'outage')},"
        f" {(outages['still_lost_mw'] > 0).sum()} cut off demand that no tie restores, and"
        f" {outages['limit'].notna().sum()} leave a limit violated.{anyway}{required}{days}"
    )
    words = list(columns).index("loading_max_pct")
    # As in the penalty, a voltage that is out by 0.01 p.u. weighs as much as an overload of 10%.
    is_voltage = outages["limit"].astype(str).str.contains("voltage of", regex=False)
    worst = outages.assign(excess=outages["excess_pct"] * np.where(is_voltage, 10, 1))
    worst = worst.sort_values(["still_lost_mw", "excess"], ascending=False, na_position="first")
    rest = [Folded("Every branch", [Table.of("Outages", outages, columns, words)])] * (len(outages) > _MOST_OUTAGES)
    return [summary, Table.of("The worst", worst.head(_MOST_OUTAGES), columns, words), *rest]


def _method(found: Found, checks: pd.DataFrame) -> list[Block]:
    spec = found.study.spec
    search = (
        "Every plan was weighed in the search."
        if found.is_exact
        else "The plans are the best that a local search found."
    )
    selection = found.ledger.selection
    days = "" if selection.is_whole else f" They were searched for on {len(selection.periods)} typical days."
    columns = {"strategy": "strategy", "scenario": "scenario", "policy": "policy", "safe": "safe", "year": "year"}
    columns |= {"typical_eur": "in the search, €", "reported_eur": "reported, €", "whole_eur": "in the simulator, €"}
    blocks: list[Block] = [
        f"{search}{days} Under manage, {spec.policy} runs in every year, and under best where it is needed or pays.",
        Folded(
            "The years that the simulator ran",
            [Table.of("Checks", checks, columns | {"unsafe_hours": "unsafe hours"}, 4)],
        ),
    ]
    return [*blocks, *(f"Note: {note}." for note in found.study.file.notes)]
