"""A campaign's report: one HTML page, with its tables and figures as files beside it."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from anmctl.formats.output import csv_text, require_unused, safe_filename, write_atomically
from anmctl.report.page import Block, Folded, Notice, Picture, Section, is_own_page, write_page
from anmctl.report.style import save_figure
from anmctl.report.table import Table
from anmctl.report.wording import counted, one_line
from anmctl.studies.campaign.report import (
    congestion,
    customers,
    drift,
    hosting,
    phases,
    returns,
    story,
    traces,
    uptake,
    uptake_figure,
)
from anmctl.studies.campaign.report.cells import Row, describe, keys_of, parts
from anmctl.studies.campaign.report.comparison import paired_sheet, returns_sheet, times_sheet
from anmctl.studies.campaign.report.export import latex, markdown
from anmctl.studies.campaign.report.featured import Focus, featured_cells, finished_runs, story_of
from anmctl.studies.campaign.report.finding import campaign_finding
from anmctl.studies.campaign.report.sheet import Sheet
from anmctl.studies.campaign.report.status import extent, failures_table, notes, provenance_tables
from anmctl.studies.campaign.report.totals import costs_sheet, generators_sheet, totals_sheet
from anmctl.studies.campaign.results import Results

_MOST_OPEN_ROWS = 45  # longer tables are folded away
_MOST_PAGE_ROWS = 2000  # and still longer ones left to their files


def write_report(
    results: Results, baseline: Sequence[str] = (), focus: Focus | None = None, folder: Path | None = None
) -> Path:
    """Write index.html, summary.md, tables/ and figures/, by default in the results' `report`. Gives the page's path.

    An earlier report there is replaced. `baseline` holds KEY=VALUE choices; see `paired_differences`.
    """
    page = (folder or results.folder / "report") / "index.html"
    if folder and not is_own_page(page) and folder.resolve() != (results.folder / "report").resolve():
        require_unused(folder)
    focus = focus or Focus()
    # Choices that fit no cell are refused before anything is written.
    paired, featured = paired_sheet(results, baseline), featured_cells(results, focus)
    runs = [finished_runs(results, cell)[0] if focus.run is None else focus.run for cell in featured]
    stories = [story_of(results, cell, run, focus.steps) for cell, run in zip(featured, runs, strict=True)]

    report = _Report(results, page.parent)
    sections = [Section("Failed runs", [table] if (table := failures_table(results)) else [])]
    if featured:
        sections += [
            Section("Uptake", report.uptake()),
            Section("Hosting capacity", report.hosting()),
            Section("Returns", [*report.returns(), *report.tables(returns_sheet(results))]),
            Section("Paired differences", report.tables(paired)),
            Section("Times", report.tables(times_sheet(results))),
            Section("Totals", report.tables(totals_sheet(results), costs_sheet(results), generators_sheet(results))),
            Section("Customers", report.customers()),
            Section("Drift", report.drift()),
            Section("Congestion", _first_open([report.congestion(cell) for cell in featured])),
            Section("Phases", _first_open([fold for cell in featured if (fold := report.phases(cell))])),
            Section("Runs", _first_open([report.story(*told) for told in zip(featured, runs, stories, strict=True)])),
        ]
    sections.append(Section("Provenance", [Folded("Spec, inputs, machine and versions", provenance_tables(results))]))
    summary = f"{results.manifest['spec'].get('description', '')} {extent(results)}".strip()
    finding = campaign_finding(results)
    for place in {page.parent, folder or results.folder}:
        finding.write(place, results.name)
    write_page(page, one_line(results.name), sections, [finding, summary, *notes(results)])
    return page


class _Report:
    """Each method saves its tables or figures in the folder, and returns them as blocks of the page."""

    def __init__(self, results: Results, folder: Path) -> None:
        self.results, self.folder = results, folder

    def tables(self, *sheets: Sheet | None) -> list[Block]:
        blocks: list[Block] = []
        for sheet in filter(None, sheets):
            tables = sheet.tables()
            self._save_tables(sheet.name, sheet.csv(), tables)
            size = counted(len(sheet.frame), "row")
            if len(sheet.frame) > _MOST_PAGE_ROWS:
                blocks.append(f"{sheet.title}: see the {size} of tables/{sheet.name}.csv.")
            elif len(sheet.frame) > _MOST_OPEN_ROWS:
                blocks.append(Folded(f"{sheet.title} ({size})", tables))
            else:
                blocks += tables
        return blocks

    def returns(self) -> list[Block]:
        blocks: list[Block] = []
        for index, (name, cells) in enumerate(parts(self.results.summary), 1):
            if cells["runs"].any():
                figure = returns.returns_figure(name, cells, keys_of(self.results))
                blocks.append(self._picture(figure, f"returns-{index}-{name}", returns.CAPTION))
        return blocks

    def hosting(self) -> list[Block]:
        folds = []
        for index, sweep in enumerate(hosting.sweeps(self.results), 1):
            picture = self._picture(hosting.hosting_figure(sweep), f"hosting-{index}-{sweep.process}", hosting.CAPTION)
            folds.append(Folded(one_line(f"{sweep.conditions}, against {sweep.process}"), [picture]))
        return [*_first_open(folds), *self.tables(hosting.hosting_sheet(self.results))]

    def uptake(self) -> list[Block]:
        blocks: list[Block] = []
        for index, sweep in enumerate(uptake.sweeps(self.results), 1):
            table, name = uptake.failures_table(sweep), f"uptake-{index}"
            self._save_tables(name, csv_text(table.header, table.rows), [table])
            blocks += [table, self._picture(uptake_figure.uptake_figure(sweep), name, uptake_figure.CAPTION)]
        return blocks

    def customers(self) -> list[Block]:
        results = self.results
        sheets = (
            customers.service_sheet(results),
            *customers.fairness_sheets(results),
            customers.quality_sheet(results),
        )
        return self.tables(*sheets)

    def drift(self) -> list[Block]:
        folds = []
        for index, found in enumerate(drift.drifts(self.results), 1):
            table, name = drift.drift_table(found), f"drift-{index}"
            self._save_tables(name, csv_text(table.header, table.rows), [table])
            picture = self._picture(drift.drift_figure(found), name, drift.CAPTION)
            folds.append(Folded(one_line(found.group), [picture, table]))
        return _first_open(folds)

    def congestion(self, cell: Row) -> Folded:
        runs = finished_runs(self.results, cell)
        details = (self.results.detail(cell["cell"], run) for run in runs)
        found = congestion.Congestion.of(self.results.grid(cell["cell"]), details, len(runs) * cell["steps"])
        title = f"{self._name(cell)}: {counted(len(runs), 'run')}"
        name = f"network-{cell['cell']}"
        picture = self._picture(congestion.congestion_figure(title, found), name, congestion.caption_of(found.grid))
        if table := congestion.congestion_table(found):
            self._save_tables(name, csv_text(table.header, table.rows), [table])
        if not (unsolved := round(cell["blackout_steps"] * len(runs))):
            return Folded(title, [picture, table or "No bus or branch passed its limit."])
        warning = Notice(f"The drawing leaves out {counted(unsolved, 'step')} with no power-flow solution.")
        return Folded(title, [warning, picture, *filter(None, [table])])

    def phases(self, cell: Row) -> Folded | None:
        if "phases" not in (grid := self.results.grid(cell["cell"])):
            return None
        runs = finished_runs(self.results, cell)
        profile = phases.Profile.of(grid, (self.results.detail(cell["cell"], run) for run in runs))
        title = f"{self._name(cell)}: {counted(len(runs), 'run')}"
        return Folded(
            title, [self._picture(phases.profile_figure(title, profile), f"phases-{cell['cell']}", phases.CAPTION)]
        )

    def story(self, cell: Row, run: int, told: story.Story) -> Folded:
        title, name = f"{self._name(cell)}: run {run}", f"run{run}-{cell['cell']}"
        if len(told.steps) < cell["steps"]:
            first, last = told.steps["step"].iloc[[0, -1]]
            title, name = f"{title}, steps {first} to {last}", f"run{run}-steps{first}-{last}-{cell['cell']}"
        whole = story_of(self.results, cell, run, None, traces.MOST_STEPS)
        picture = self._picture(story.story_figure(title, told), name, story.CAPTION)
        return Folded(title, [traces.traces_of(f"{self._name(cell)}: run {run}", whole), picture])

    def _name(self, cell: Row) -> str:
        many_engines = self.results.cells["engine"].nunique() > 1
        return one_line(describe(cell, [key for key in keys_of(self.results) if key != "engine" or many_engines]))

    def _save_tables(self, name: str, csv: str, tables: Sequence[Table]) -> None:
        for suffix, text in {"csv": csv, "md": markdown(tables), "tex": latex(tables)}.items():
            write_atomically(self.folder / "tables" / f"{safe_filename(name)}.{suffix}", text)

    def _picture(self, figure: Figure, name: str, caption: str) -> Picture:
        return Picture.of(figure, caption, save_figure(figure, self.folder / "figures", safe_filename(name)))


def _first_open(folds: Sequence[Folded]) -> list[Block]:
    """The first two in full, and the others a click away."""
    return [*(block for fold in folds[:2] for block in fold.blocks), *folds[2:]]
