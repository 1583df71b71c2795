"""A microgrid study's tables and its HTML page."""

from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from anmctl.report.finding import Finding
from anmctl.report.page import Section, publish, saved_picture
from anmctl.report.table import Table
from anmctl.report.wording import joined, number, one_line, percent
from anmctl.studies.microgrid.figures import STORAGE, cost_figure, operation_figure, price_fall_figure, price_figure
from anmctl.studies.microgrid.results import Row
from anmctl.studies.microgrid.run import Findings
from anmctl.studies.microgrid.spec.study import Study

MOST_BARS = 24

_HELD_OUT = " Each year is run with thresholds that were tuned on other years."
_IN_SAMPLE = " It is in-sample: the rule was tuned on the one year that scores it. Give two years to hold one out."

Columns = dict[str, Callable[[Row], str]]


def _deficit(study: Study) -> str:
    return "unserved" if study.spec.unserved_eur_per_kwh else "bought"


def _key_columns(study: Study) -> Columns:
    """The keys that tell the rows apart."""
    spec, columns = study.spec, Columns()
    if spec.storage != ("both",):
        columns["storage"] = lambda row: row["storage"]
    if spec.robust != ("none",):
        columns["robust"] = lambda row: row["robust"]
    if spec.price_fall != (0,):
        columns["price\nfall"] = lambda row: f"{100 * row['price_fall']:g}%"
    if spec.unserved_eur_per_kwh:
        columns["unserved\n€/kWh"] = lambda row: f"{row['unserved_eur_per_kwh']:g}"
    return columns


def _table(title: str, study: Study, rows: list[Row], figures: Columns, note: str = "") -> Table:
    keys: Columns = {"row": lambda row: str(row["row"]), **_key_columns(study)}
    columns = keys | figures
    return Table(title, list(columns), [[show(row) for show in columns.values()] for row in rows], len(keys), note)


def _cost(key: str) -> Callable[[Row], str]:
    return lambda row: f"{row[f'{key}_eur_per_kwh']:z.4f}"


def sizing_table(study: Study, findings: Findings) -> Table:
    held_out = len(study.site.profile.year_steps) > 1
    figures: Columns = {
        "LEC\n€/kWh": _cost("lec"),
        "PV\nkWp": lambda row: number(row["pv_kwp"], 4),
        "battery\nkWh": lambda row: number(row["battery_kwh"], 4),
        "hydrogen\nkW": lambda row: number(row["hydrogen_kw"], 4),
        f"demand\n{_deficit(study)}": lambda row: f"{row['deficit_share']:.1%}",
        "gap": lambda row: f"{row['gap']:.3%}",
        "rule LEC\n€/kWh": _cost("rule_held_out_lec" if held_out else "rule_lec"),
    }
    if findings.candidates:
        figures["choice"] = lambda row: one_line(", ".join(_chosen_names(row)), 60)
    note = "LEC is with perfect foresight, and within the gap of the least. Rule LEC is with no foresight."
    note += _HELD_OUT if held_out else _IN_SAMPLE
    if study.spec.robust != ("none",):
        note += " Robust rows show their worst scenario."
    if "search" in study.spec.robust:
        note += " The gap of a search is over its 27 points only."
    return _table("Sizes", study, findings.sizing, figures, note)


def _chosen_names(row: Row) -> list[str]:
    sizes = {"pv": row["pv_kwp"], "battery": row["battery_kwh"], "hydrogen": row["hydrogen_kw"]}
    return [name for kind, size in sizes.items() if size and (name := row[f"{kind}_name"])]


def cost_table(study: Study, findings: Findings) -> Table:
    parts = {"PV": "pv", "battery": "battery", "hydrogen": "hydrogen", _deficit(study): "deficit", "feed-in": "feed_in"}
    figures = {title: _cost(f"{part}_part") for title, part in parts.items()}
    figures["investment\n€"] = lambda row: f"{row['investment_eur']:,.0f}"
    return _table("Parts of the LEC, €/kWh", study, findings.sizing, figures)


def warnings(study: Study, findings: Findings) -> list[str]:
    return [
        f"row {row['row']} is proven only to a gap of {row['gap']:.4%}, not the {study.spec.gap:.4%} asked for"
        for row in findings.sizing
        if row["gap"] > study.spec.gap * 1.001
    ]


def _label(study: Study, row: Row) -> str:
    words = {"storage": STORAGE[row["storage"]], "robust": f"robust: {row['robust']}"}
    words["price\nfall"] = f"{100 * row['price_fall']:g}% cheaper"
    words["unserved\n€/kWh"] = f"{row['unserved_eur_per_kwh'] or 0:g} €/kWh"
    return "; ".join(words[key] for key in _key_columns(study)) or "Connected"


def _figures(study: Study, findings: Findings) -> Iterator[tuple[str, str, Figure]]:
    """Each figure's file name, its caption, and itself."""
    rows = findings.sizing
    if len(study.spec.unserved_eur_per_kwh or ()) > 1:
        yield "lec_by_price", "The least LEC at each price of the energy that is lacking.", price_figure(rows)
    if len(study.spec.price_fall) > 1:
        yield "lec_by_price_fall", "The least LEC as all equipment gets cheaper.", price_fall_figure(rows)
    assert findings.example is not None
    example, dispatch = findings.example
    if len(rows) > MOST_BARS:
        rows = [row for row in rows if (row["storage"], row["robust"]) == (example["storage"], example["robust"])]
        rows = rows[:: -(-len(rows) // MOST_BARS)]
    caption = f"What the LEC is made of{', in some of the rows' * (len(rows) < len(findings.sizing))}."
    yield "costs", caption, cost_figure(rows, [_label(study, row) for row in rows], _deficit(study))
    yield (
        "operation",
        f"Optimal operation in row {example['row']} ({_label(study, example)}).",
        operation_figure(dispatch),
    )


def finding_of(study: Study, findings: Findings) -> Finding:
    assert findings.example is not None
    row, rows = findings.example[0], findings.sizing
    sizes = {"kWp of PV": row["pv_kwp"], "kWh of battery": row["battery_kwh"], "kW of hydrogen": row["hydrogen_kw"]}
    bought = joined([f"{number(size)} {what}" for what, size in sizes.items() if size]) or "no equipment"
    which = f"In row {row['row']} ({_label(study, row)}), energy" if len(rows) > 1 else "Energy"
    text = (
        f"{which} costs {row['lec_eur_per_kwh']:.3f} €/kWh at least, with {bought}, and"
        f" {percent(100 * row['deficit_share'])} of demand {_deficit(study)}. That is with perfect foresight,"
        f" and proven to within {percent(100 * row['gap'])}. A rule with no foresight gets"
        f" {row['rule_lec_eur_per_kwh']:.3f} €/kWh on the same years."
    )
    costs = [each["lec_eur_per_kwh"] for each in rows]
    spread = f"Over all {len(rows)} rows, the least cost runs from {min(costs):.3f} to {max(costs):.3f} €/kWh."
    return Finding([text, *[spread] * (len(rows) > 1)], warnings(study, findings))


def write_report(study: Study, findings: Findings, folder: Path) -> Path:
    pictures = [saved_picture(figure, caption, folder, name) for name, caption, figure in _figures(study, findings)]
    tables = [sizing_table(study, findings), cost_table(study, findings)]
    sections = [Section("Figures", pictures), Section("Tables", tables)]
    return publish(folder, f"Microgrid: {study.name}", finding_of(study, findings), sections, study.describe())
