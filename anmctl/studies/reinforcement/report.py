"""`reinforce`, from a study to its tables, its page and its answer."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from anmctl.formats.output import csv_text, write_atomically
from anmctl.report.answer import Answer
from anmctl.report.grid_map import GridMap
from anmctl.report.page import Block, Folded, Section, publish, saved_picture
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, counted, joined, number, one_line
from anmctl.runner.tasks import Progress
from anmctl.studies.reinforcement.figures import PART_NAMES, cost_figure, timeline_figure, upgrades_figure
from anmctl.studies.reinforcement.finding import error_pct, reinforcement_finding
from anmctl.studies.reinforcement.method import Found, find_plans
from anmctl.studies.reinforcement.results import tables_of
from anmctl.studies.reinforcement.study import Study

_MOST_OUTAGES = 10


def answer_reinforcement(study: Study, folder: Path, jobs: int | None, progress: Progress) -> Answer:
    return write_answer(find_plans(study, folder, jobs, progress), folder)


def write_answer(found: Found, folder: Path) -> Answer:
    study, tables = found.study, tables_of(found)
    for name, table in tables.items():
        cells = table.astype(object).where(table.notna(), None).itertuples(index=False)
        write_atomically(folder / f"{name}.csv", csv_text(list(table), cells))
    finding = reinforcement_finding(found, tables)
    costs = _table(
        "Present costs, €",
        tables["strategies"],
        {"strategy": "strategy", "safe": "safe", "present_cost_eur": "in all", **PART_NAMES},
        2,
    )
    lead = [study.spec.description] if study.spec.description else []
    page = publish(folder, f"Reinforcement: {study.name}", finding, _sections(found, tables, costs, folder), lead)
    return Answer(folder, page, tables, finding, [costs])


def _table(title: str, rows: pd.DataFrame, columns: Mapping[str, str], text_columns: int = 1, note: str = "") -> Table:
    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return one_line(value, 200)
        return MISSING if pd.isna(value) else f"{value:,}" if isinstance(value, int) else number(value)

    cells = [[shown(row[column]) for column in columns] for row in rows.to_dict("records")]
    return Table(title, list(columns.values()), cells, text_columns, note)


def _sections(found: Found, tables: Mapping[str, pd.DataFrame], costs: Table, folder: Path) -> list[Section]:
    grid = GridMap.of(found.study.file)
    options = tables["options"].assign(number=range(1, len(tables["options"]) + 1))
    years = {"build_year": "year in build", "best_year": "year in best", "deferred_years": "deferred by"}
    options_table = _table(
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
        Section("Scenarios", [_table("Regret", tables["regret"], regret, 3, note)] * (len(found.study.scenarios) > 1)),
        Section("Outages", _outages(found, tables["outages"])),
        Section("Method", _method(found, tables["checks"])),
    ]


def _outages(found: Found, outages: pd.DataFrame) -> list[Block]:
    if not len(outages):
        return []
    columns = {
        "branch": "branch",
        "close": "tie to close",
        "limit": "limit then passed furthest",
        "excess_pct": "by, %",
    }
    columns |= {"lost_mw": "lost, MW", "still_lost_mw": "still lost, MW"}
    required = f" Plans must survive the loss of {joined(found.ledger.outages)}." if found.ledger.outages else ""
    summary = (
        f"On the best plan's grid in the last year, with no control: of {counted(len(outages), 'outage')},"
        f" {(outages['still_lost_mw'] > 0).sum()} cut off load that no tie restores, and"
        f" {outages['limit'].notna().sum()} leave a limit passed.{required}"
    )
    worst = outages.sort_values(["still_lost_mw", "excess_pct"], ascending=False)
    rest = [Folded("Every branch", [_table("Outages", outages, columns, 3)])] * (len(outages) > _MOST_OUTAGES)
    return [summary, _table("The worst", worst.head(_MOST_OUTAGES), columns, 3), *rest]


def _method(found: Found, checks: pd.DataFrame) -> list[Block]:
    spec = found.study.spec
    search = "Every plan was weighed." if found.is_exact else "The plans are the best that a local search found."
    blocks: list[Block] = [
        f"Costs are discounted at {100 * spec.discount_rate:g}% a year. Every year has the weather of the case."
        f" {search} {spec.policy} acts only in years that would have a violation, on the days that come near a limit."
    ]
    if len(checks):
        errors = joined([f"{error:+.1f}% for {strategy}" for strategy, error in error_pct(checks).items()])
        columns = {"strategy": "strategy", "scenario": "scenario", "safe": "safe", "year": "year"}
        columns |= {
            "typical_eur": "on typical days, €",
            "whole_eur": "on the whole year, €",
            "unsafe_hours": "unsafe hours",
        }
        blocks += [
            f"{len(found.ledger.periods)} typical days stand for a year."
            f" Against whole years, their running costs are off by {errors}.",
            Folded("The years that were checked", [_table("Checks", checks, columns, 3)]),
        ]
    return [*blocks, *(f"Note: {note}." for note in found.study.file.notes)]
