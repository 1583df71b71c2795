"""The report of `connect`."""

from pathlib import Path

import pandas as pd

from anmctl.formats.output import safe_filename
from anmctl.report.finding import Finding
from anmctl.report.grid_map import GridMap
from anmctl.report.page import Block, Folded, Section, publish, saved_picture
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, number, one_line
from anmctl.studies.connection.queue.figures import map_figure, site_figure
from anmctl.studies.connection.queue.finding import RULE_NAMES
from anmctl.studies.connection.queue.results import BY_CAUSE
from anmctl.studies.connection.queue.run import Outcome
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.connection.wording import existing_table, method_sentences

_MOST_LIMITS = 8
_MOST_DRAWN = 20
_FIGURES = {
    "peak_mw": "peak, MW",
    "yearly_mwh": "MWh a year",
    "curtailed_pct": "lost, %",
    "curtailed_without_later_pct": "with no later site, %",
    "curtailed_mwh": "lost, MWh",
    "revenue_lost_eur": "lost, €",
    "curtailed_hours": "hours",
    "p50_pct": "P50, %",
    "p90_pct": "P90, %",
}


def sites_table(rows: pd.DataFrame) -> Table:
    figures = [name for name in _FIGURES if rows[name].notna().any()]
    keys = ["site", "access", *(["without"] if rows["without"].notna().any() else [])]
    sizes = ["scale_mw", *(name for name in rows if name.endswith(".scale_mw") and rows["site"].nunique() > 1)]
    cells = [
        [one_line(row[key], 40) if pd.notna(row[key]) else MISSING for key in keys]
        + [f"{row[size]:g}" for size in sizes]
        + [number(row[name]) for name in figures]
        for row in rows.to_dict("records")
    ]
    header = [*keys, "MW", *(f"{one_line(name.removesuffix('.scale_mw'), 20)}, MW" for name in sizes[1:])]
    is_longer = (rows["potential_mwh"] > 1.01 * rows["yearly_mwh"].astype(float)).any()
    title = "Curtailment, over the whole series" if is_longer else "Curtailment"
    return Table(title, [*header, *map(_FIGURES.__getitem__, figures)], cells, len(keys))


def write_report(study: QueueStudy, outcome: Outcome, finding: Finding, folder: Path) -> Path:
    rows, played = outcome.sites, outcome.first
    asked = rows[(rows["variant"] == 1) & (rows["access"] == played.access)]
    grid = GridMap.of(study.file)
    caption = f"{grid.caption} Each site has the share that it loses under {RULE_NAMES[played.access]}."
    queue: list[Block] = [sites_table(rows), saved_picture(map_figure(grid, played, asked), caption, folder, "grid")]
    drawn = sorted(asked["curtailed_pct"].argsort()[::-1][:_MOST_DRAWN])
    sections = [
        Section("The queue", queue),
        *(Section(one_line(study.spec.queue[site].name, 60), _of_site(outcome, site, folder)) for site in drawn),
        Section("Before any site", existing_table(outcome.existing)),
        Section("Confirmation", _checks(outcome.checks)),
        Section("Method", _method(study)),
    ]
    return publish(
        folder,
        f"Connection study: {study.name}",
        finding,
        sections,
        [study.spec.description] if study.spec.description else [],
    )


def _of_site(outcome: Outcome, site: int, folder: Path) -> list[Block]:
    rows, played = outcome.sites, outcome.first
    name = played.study.spec.queue[site].name
    own = rows[(rows["site"] == name) & rows["without"].isna()]
    others = [column for column in rows if column.endswith(".scale_mw") and column != f"{name}.scale_mw"]
    own = own[(own[others] == own[others].iloc[0]).all(axis=1)]
    if not own["curtailed_hours"].any():
        return []
    caption = (
        f"At {played.variant.sizes_mw[site]:g} MW, under {RULE_NAMES[played.access]}. The other sites keep their first"
        f" sizes.{' Grey cells have no power.' * played.study.years.has_seasons}"
    )
    causes = [
        [one_line(row["limit"], 80), *(number(row[name]) for name in BY_CAUSE)]
        for row in played.cause_rows(site)[:_MOST_LIMITS]
    ]
    picture = saved_picture(site_figure(played, site, own), caption, folder, f"site-{site + 1}-{safe_filename(name)}")
    return [picture, *([Table("What causes it", ["limit", "MWh", "hours", "€"], causes)] if causes else [])]


def _checks(checks: pd.DataFrame) -> list[Block]:
    columns = {"site": "site", "access": "access", "variant": "variant", "sensitivity_pct": "threshold, %"}
    if checks["without"].notna().any():
        columns = {"site": "site", "access": "access", "without": "without"} | columns
    columns |= {"curtailed_mwh": "lost, MWh", "simulated_curtailed_mwh": "in the simulator"}
    columns |= {"added_violation_hours": "added violations, h", "loading_max_pct": "highest loading, %"}
    text = "The sites were built into the case, and the simulator ran each variant, rule and sample without a break."
    return [text, Folded("Both figures", [Table.of("Checks", checks, columns, list(columns).index("variant"))])]


def _method(study: QueueStudy) -> list[Block]:
    spec = study.spec
    blocks: list[Block] = [f"{method_sentences(study, spec)} Each rule sees the present step, and acts at once."]
    if (scheme := spec.scheme()).release != scheme.trim:
        loading_pct, inside_pu = 100 + scheme.release.rating_pct, abs(scheme.release.voltage_pu)
        blocks.append(
            f"Curtailment ends at {loading_pct:g}% of a rating, or {inside_pu:g} p.u. inside a voltage limit."
        )
    if "hedged" in spec.access:
        blocks.append(
            f"hedged orders a step ahead at a risk of {spec.risk:g}, keeps to the limits themselves, and has no queue."
        )
    blocks += [f"{', '.join(each.branch)} is out from {each.start} to {each.end}." for each in spec.outages]
    return [*blocks, *(f"Note: {note}." for note in study.file.notes)]
