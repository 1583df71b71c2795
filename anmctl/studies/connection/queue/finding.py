"""The answer of `connect`, in words."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from anmctl.formats.case.schema import device_sections
from anmctl.formats.case.switching import cut_off
from anmctl.formats.instants import row_starting_at
from anmctl.planning.access.sensitivity import effect_on_excess
from anmctl.report.finding import Finding
from anmctl.report.wording import euros, in_hours, joined, number, percent
from anmctl.studies.connection.queue.run import Outcome
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.connection.study import NOTICED_SHARE, OPERATORS_THRESHOLD
from anmctl.studies.connection.wording import (
    LOW_PEAK,
    a_year,
    displaced_sentence,
    energy_verb,
    existing_sentence,
    low_peak_warning,
    span_warning,
    the,
    threshold_sentence,
    trim_sentence,
    uncontrolled_sentence,
)

RULE_NAMES = {
    "lifo": "last in, first off",
    "pro-rata": "pro rata",
    "optimal": "the least curtailment in each step",
    "hedged": "hedged",
}

_LITTLE_EFFECT = 0.2  # of that on the voltage that a site moves most
_HOWEVER_LITTLE = " It has little direct effect on that voltage, but no site may take a limit past its bound."
_BY_A_CONTROL = " The sites also move a regulator or capacitor, which may be how this one affects that voltage."

_NOTICED_PCT = 0.01
_NOTICED_RISE = 1.02
_MOST_TOLD = 6  # sites, in a paragraph each


def queue_finding(study: QueueStudy, outcome: Outcome) -> Finding:
    rows = outcome.sites
    asked = rows[(rows["variant"] == 1) & (rows["access"] == study.spec.access[0])]
    total_pct = 100 * asked["curtailed_mwh"].sum() / (asked["potential_mwh"].sum() or 1)
    opening = f"Under {RULE_NAMES[study.spec.access[0]]}, over {study.years.describe()},"
    sites = list(asked.itertuples())
    if len(asked) == 1:
        paragraphs = [f"{opening} {_of_site(study, outcome, sites[0])}"]
    else:
        worst_first = asked["curtailed_pct"].iloc[:-1].argsort()[::-1]
        told = sorted({*worst_first[: _MOST_TOLD - 1], len(asked) - 1})
        total = f"{opening} the {len(asked)} sites lose {percent(total_pct)} of their energy."
        rest = " These lose most, or applied last:" if len(told) < len(asked) else ""
        paragraphs = [total + rest, *(_of_site(study, outcome, sites[index]) for index in told)]
    if len(study.spec.access) > 1:
        paragraphs.append(_of_rules(rows[rows["variant"] == 1]))
    if outcome.borrowed_from:
        paragraphs.append(
            "For the least curtailment, the study has taken all or part of its schedule from"
            f" {RULE_NAMES[outcome.borrowed_from]}. The result loses less over the run than the schedule that it found"
            " step by step."
        )
    paragraphs += [
        _of_relief(study),
        _of_negative_prices(study),
        _of_outages(study),
        _of_violations(study, outcome, asked),
    ]
    paragraphs += [uncontrolled_sentence(study), _of_the_check(study, rows)]
    return Finding(list(filter(None, paragraphs)), _warnings(study, outcome, asked))


def _of_site(study: QueueStudy, outcome: Outcome, row: Any) -> str:
    rows = outcome.sites
    each_year, site = a_year(study.years), [each.name for each in study.spec.queue].index(row.site)
    text = f"{row.site} ({row.scale_mw:g} MW at bus {row.bus})"
    if row.scale_mw and not row.potential_mwh:
        return f"{text} never wants any power, so its connection has not been tested."
    if not row.curtailed_hours:
        text += " is never curtailed."
    elif row.kind == "battery":
        energy = f"and {percent(row.curtailed_pct)} of the energy that it would move"
        text += (
            f" plans around the limits in {in_hours(row.curtailed_hours)}{each_year}. That costs it"
            f" {euros(row.revenue_lost_eur)} of the {euros(row.revenue_eur)} that it would earn,"
            f" {energy if row.curtailed_mwh else 'though it moves as much energy'}."
        )
        if row.access == "lifo" and site < len(study.spec.queue) - 1:
            text += " It plans as if no later applicant were built, so it may lose less if one makes room for it."
    else:
        text += (
            f" loses {percent(row.curtailed_pct)} of its energy: {number(row.curtailed_mwh)} MWh{each_year}, worth"
            f" {euros(row.revenue_lost_eur)}, in {in_hours(row.curtailed_hours)}."
        )
    if row.curtailed_hours:
        if not each_year and pd.notna(row.yearly_mwh):
            text += (
                f" In a mean year, with each season counted once, that is {number(row.yearly_curtailed_mwh)} MWh, or"
                f" {percent(100 * row.yearly_curtailed_mwh / row.yearly_mwh)}."
            )
        text += f" The main cause is {the(row.limit)}."
        if _hardly_moves(study, site, row.limit):
            text += _HOWEVER_LITTLE + _BY_A_CONTROL * bool(outcome.first.figures["moved_steps"])
    if row.curtailed_hours and row.in_outages_mwh and row.kind != "battery":  # whose loss falls in no one step
        text += f" Of the energy that it loses, {number(row.in_outages_mwh)} MWh falls in the planned outages."
    if row.curtailed_hours and pd.notna(row.p90_pct):
        text += f" In nine years out of ten it loses at most {_rounded_up(row.p90_pct)}%."
    if _rests_on_later_sites(row):
        text += " Later applicants make room for it: if none is built,"
        text += f" it loses {number(row.curtailed_without_later_pct)}%, worth {euros(row.lost_without_later_eur)}."
        if pd.notna(row.limit_without_later) and row.limit_without_later != row.limit:
            text += f" The main cause is then {the(row.limit_without_later)}."
    if pd.notna(row.curtailed_at_threshold_pct) and outcome.first.loses_much_far_away[site]:
        excused = euros(row.lost_at_threshold_eur) if row.kind == "battery" else percent(row.curtailed_at_threshold_pct)
        text += (
            f" If sites were excused from branches that carry under {OPERATORS_THRESHOLD:.0%} of their power, it would"
            f" lose {excused}. Other sites may then lose more, or those branches be overloaded."
        )
    own = rows[(rows["site"] == row.site) & (rows["access"] == row.access) & (rows["variant"] > 1)]
    others = [name for name in rows if name.endswith(".scale_mw") and name != f"{row.site}.scale_mw"]
    resized = own[own["without"].isna() & (own[others] == rows.loc[row.Index, others]).all(axis=1)]
    if sizes := [f"{_loss(each)} at {each.scale_mw:g} MW" for each in resized.sort_values("scale_mw").itertuples()]:
        told = np.unique(np.linspace(0, len(sizes) - 1, _MOST_TOLD).round().astype(int))
        text += f" Its loss would be {joined([sizes[index] for index in told])}."
    fewer = own[own["without"].notna()].drop_duplicates("without")
    fewer = fewer[fewer["curtailed_hours"] + row.curtailed_hours > 0]
    if changes := [f"{_loss(each)} without {each.without}" for each in fewer.itertuples()]:
        text += f" Its loss would be {'; '.join(changes)}."
    verb = energy_verb(study, site)
    energy = (
        f"{number(row.potential_mwh)} MWh in all" if pd.isna(row.yearly_mwh) else f"{number(row.yearly_mwh)} MWh a year"
    )
    return f"{text} Uncurtailed, it peaks at {number(row.peak_mw)} MW and {verb} {energy}."


def _rounded_up(pct: float) -> str:
    parts = 10 if pct >= 1 else 100
    return f"{np.ceil(round(pct * parts, 3)) / parts:g}"


def _rests_on_later_sites(row: Any) -> bool:
    alone_pct = row.curtailed_without_later_pct
    return bool(pd.notna(alone_pct) and alone_pct > _NOTICED_RISE * row.curtailed_pct + _NOTICED_PCT)


def _loss(row: Any) -> str:
    """A battery makes up most of its energy in other hours, so its loss is told in money."""
    return (
        euros(row.revenue_lost_eur)
        if row.kind == "battery"
        else f"{percent(row.curtailed_pct)} ({euros(row.revenue_lost_eur)})"
    )


def _hardly_moves(study: QueueStudy, site: int, limit: str) -> bool:
    """Say whether this limit is a voltage that the site moves far less than another, in every outage too."""
    siting, is_little = study.siting, []
    for case in map(siting.grid, {switching for _, switching in study.outages if siting.is_fed(switching)[site]}):
        effect = effect_on_excess(case, siting.sites_on(case))[site, : case.limits.first_current]
        own = (each for index, each in enumerate(effect) if case.limits.name(index) == limit)
        is_little += [each < _LITTLE_EFFECT * effect.max() for each in own]
    return bool(is_little) and all(is_little)


def _of_rules(rows: pd.DataFrame) -> str:
    sums = rows.groupby("access", sort=False)[["curtailed_mwh", "revenue_lost_eur"]].sum()
    totals = [f"{number(mwh)} MWh ({euros(eur)}) under {RULE_NAMES[access]}" for access, mwh, eur in sums.itertuples()]
    return f"In all, the sites lose {'; '.join(totals)}."


def _of_relief(study: QueueStudy) -> str:
    if len(study.spec.queue) == 1 or study.spec.drop_out:
        return ""
    return (
        "These figures assume that every site is built. One can make room for another, so a site may lose more"
        " if another drops out. `drop_out` studies that."
    )


def _of_negative_prices(study: QueueStudy) -> str:
    prices = [study.price[index] for index, site in enumerate(study.spec.queue) if site.kind != "battery"]
    is_negative = (study.siting.case.prices.at(np.array(study.years.rows))[:, prices] < 0).any()
    return "Energy that a plant or a demand loses at a negative price counts as worth nothing." if is_negative else ""


def _of_outages(study: QueueStudy) -> str:
    outages = [
        f"{joined(each.branch)} from {_on_the_clock(study, each.start)} to {_on_the_clock(study, each.end)}"
        + (f" (with {joined(each.close)} closed)" if each.close else "")
        for each in study.spec.outages
    ]
    if not outages:
        return ""
    return (
        f"These figures are for a time with planned outages, of {joined(outages, 4)}. A year without them would differ."
    )


def _on_the_clock(study: QueueStudy, time: str) -> str:
    """Return a time of the spec as the case's clock shows it."""
    timeline = study.years.timeline
    local = timeline.time_of_row(row_starting_at(datetime.fromisoformat(time), timeline))
    return f"{local:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _of_violations(study: QueueStudy, outcome: Outcome, asked: pd.DataFrame) -> str:
    sentences = []
    if len(outcome.existing):
        sentences.append(
            existing_sentence(study.years, study.spec, outcome.existing, outcome.existing_in_outages_hours)
        )
        causes = (row for site in outcome.first.present for row in outcome.first.cause_rows(site))
        limits = set(outcome.existing["limit"])
        if at_them_mwh := pd.Series([row["curtailed_mwh"] for row in causes if row["limit"] in limits]).sum():
            anyway_mwh = asked["at_broken_limits_mwh"].sum()
            at_other_times_mwh = 0 if np.isclose(at_them_mwh, anyway_mwh) else at_them_mwh - anyway_mwh
            sentences.append(
                f"At those limits, the sites lose {number(anyway_mwh)} MWh while they are violated anyway, and"
                f" {number(at_other_times_mwh)} MWh at times when they would be sound with no site."
            )
    if (displaced_mwh := float(outcome.first.figures["displaced_mwh"])) > NOTICED_SHARE * asked["potential_mwh"].sum():
        sentences.append(displaced_sentence(study.years, "the sites", displaced_mwh))
    if study.spec.sensitivity_pct:
        sentences.append(threshold_sentence(study.spec))
    sentences += filter(None, [trim_sentence(study.spec.scheme())])
    if "hedged" in study.spec.access and sentences:
        sentences.append(
            "Unlike the rules, hedged keeps to the limits themselves: it has no allowance to worsen a violation, no"
            " threshold, and no trim or release level."
        )
    return " ".join(sentences)


def _of_the_check(study: QueueStudy, rows: pd.DataFrame) -> str:
    hours = rows.groupby(rows["access"] == "hedged")["added_violation_hours"].max()
    sentences = []
    if (by_rule := hours.get(False)) is not None:
        outcome = f"These settings let the sites add a violation in up to {in_hours(by_rule)}{a_year(study.years)}."
        sentences.append(
            "The simulator gives the same energies when it runs the curtailed sites without a break"
            + (f". {outcome}" if by_rule else ", and finds no violation that they are to blame for.")
        )
    if hours.get(True):
        sentences.append(
            f"Under hedged, forecast errors add a violation in {in_hours(hours[True])}{a_year(study.years)}."
        )
    return " ".join(sentences)


def _without_supply(study: QueueStudy) -> list[str]:
    """Return the case's own devices that some outage cuts off."""
    buses = {bus for _, switching in study.outages for bus in cut_off(study.file, *switching)}
    entries = (entry for key in device_sections() for entry in getattr(study.file.entries, key))
    return [entry.name for entry in entries if getattr(entry, "bus", None) in buses]


def _warnings(study: QueueStudy, outcome: Outcome, asked: pd.DataFrame) -> list[str]:
    warnings = span_warning(study)
    if warnings and not study.years.has_seasons and not study.years.is_short:
        warnings[-1] += " Without them, there is no P90 and no map by month."
    if unsupplied := _without_supply(study):
        warnings.append(
            f"The planned outages leave {joined(unsupplied, 4)} without supply, which changes the room for the sites."
            " If a tie feeds them meanwhile, name it under `close`."
        )
    sized = asked[asked["scale_mw"] > 0]
    if idle := list(sized["site"][sized["potential_mwh"] == 0]):
        warnings.append(f"No power is ever wanted by {joined(idle)}: check the process, or a battery's prices.")
    for site in study.spec.queue:
        if site.inverter and len(site.scale_mw) > 1 and max(site.scale_mw) > site.inverter.rating_mva:
            warnings.append(
                f"The inverter of {site.name} has {site.inverter.rating_mva:g} MVA at every size. What it clips of a"
                " larger site counts as lost, though the grid is not the cause: see limits.csv."
            )
    used_mw = np.maximum(outcome.first.figures["peak_mw"], outcome.first.figures["delivered_peak_mw"])
    for site, own_mw in zip(study.spec.queue, used_mw, strict=True):
        if site.kind == "battery" and 0 < own_mw < LOW_PEAK * site.scale_mw[0]:
            warnings.append(
                f"{site.name} never uses more than {number(own_mw)} of its {site.scale_mw[0]:g} MW, since it spreads"
                " its energy over hours of one price. Its full power has not been tested: give it a price that varies."
            )
    sized = sized[sized["kind"] != "battery"]
    return warnings + low_peak_warning(study.years, list(sized["site"]), list(sized["peak_mw"] / sized["scale_mw"]))
