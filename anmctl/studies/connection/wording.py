"""What the reports of `connect` and `headroom` say alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from anmctl.experiment.years import Years, seasonless_warning
from anmctl.planning.access.scheme import Scheme
from anmctl.report.table import Table
from anmctl.report.wording import in_hours, joined, number, one_line
from anmctl.studies.connection.spec import StudyKeys
from anmctl.studies.connection.study import Study

_MOST_LIMITS = 8
LOW_PEAK = 0.8  # of a site's size
_REVERSE_SHARE = 0.02  # of a process's peak: less the other way is a plant's use at night, and is not told


def the(limit: str) -> str:
    """Return a cause of curtailment as it stands within a sentence."""
    return limit if limit.startswith(("its ", "a ", "voltage collapse")) else f"the {limit}"


def a_year(years: Years) -> str:
    return " a year" if years.is_one_year else ""


def energy_verb(study: Study, site: int) -> str:
    """Return what a site does with its energy. That of a process which changes sign is counted both ways."""
    series = study.siting.process_of(site).series
    if series is not None and series.min() < -_REVERSE_SHARE * abs(series).max():
        return "as its process goes below zero, gives and draws a total of"
    return {"generator": "yields", "demand": "draws", "battery": "moves"}[study.siting.placed[site].keys.kind]


def low_peak_warning(years: Years, names: Sequence[str], peak_shares: Sequence[float]) -> list[str]:
    """`peak_shares` are the highest powers of these sites, as shares of their sizes."""
    low = [name for name, share in zip(names, peak_shares, strict=True) if 0 < share < LOW_PEAK]
    if not low or years.is_short:
        return []
    return [
        f"The process of {joined(low)} stays well under 1, so the size is never reached."
        " If the size is the peak, add `size_is_peak: true`."
    ]


def span_warning(study: Study) -> list[str]:
    years = study.years
    if years.is_short and not years.stands_for_year:
        return [f"The case's series and visits cover only {years.length}. The figures are for that span, and no year."]
    cut = ["The case's series go further than its visits. The days without visits are left out."] * years.is_cut
    return cut + seasonless_warning(study.siting.case)


def displaced_sentence(years: Years, cause: str, displaced_mwh: float) -> str:
    return (
        f"With {cause}, the inverters of the case's own plants cut {number(displaced_mwh)} MWh{a_year(years)} more than"
        " they do today. Part of the room is theirs."
    )


def existing_sentence(years: Years, spec: StudyKeys, existing: pd.DataFrame, in_outages_hours: float = 0) -> str:
    """`existing` is existing_violations.csv, with at least one row."""
    collapse = " While its power flow has no solution, no site gets any power, at any bus." * has_collapse(existing)
    hours, outages = existing["hours"].sum(), ""
    if in_outages_hours:
        share = "All" if np.isclose(in_outages_hours, hours) else in_hours(in_outages_hours)
        outages = f" {share} of that time falls in the planned outages."
    return (
        f"With no site at all, the grid violates a limit in {in_hours(hours)}{a_year(years)},"
        f" most often {the(existing['limit'].iloc[0])}.{outages}{collapse} {worsening_sentence(spec)}"
    )


def trim_sentence(scheme: Scheme) -> str:
    """Say where curtailment starts and ends, unless that is at the limits themselves."""
    trim, release, parts = scheme.trim, scheme.release, []
    if trim.rating_pct or release.rating_pct:
        holds = f", and then holds the branch at {100 + release.rating_pct:g}%"
        parts.append(f"at {100 + trim.rating_pct:g}% of a rating" + holds * (release.rating_pct != trim.rating_pct))
    if trim.voltage_pu or release.voltage_pu:
        holds = f", and then holds it {-release.voltage_pu:g} p.u. inside"
        inside = f"{abs(trim.voltage_pu):g} p.u. inside a voltage's band"
        parts.append(inside + holds * (release.voltage_pu != trim.voltage_pu))
    return " ".join(f"Curtailment starts {part}." for part in parts)


def has_collapse(existing: pd.DataFrame) -> bool:
    return bool((existing["limit"] == "voltage collapse").any())


def worsening_sentence(spec: StudyKeys) -> str:
    return (
        f"Sites may worsen an existing violation by at most {spec.worsening_pu:g} p.u. or {spec.worsening_pct:g}% of"
        " the rating, and may cause no new one."
    )


def uncontrolled_sentence(study: Study) -> str:
    entries, sentences = study.file.entries, []
    if names := [entry.name for entry in getattr(entries, "batteries", ())]:
        sentences.append(
            f"The case's own batteries ({joined(names, 4)}) stay idle. If they run, there may be less room."
        )
    if any(entry.control for entry in entries.generators):
        sentences.append("The case's own plants get no set-points, even those that have a `control`.")
    return " ".join(sentences)


def threshold_sentence(spec: StudyKeys) -> str:
    return (
        f"A site need not keep to the rating of a branch that carries under {spec.sensitivity_pct:g}% of its power"
        " (`sensitivity_pct`)."
    )


def method_sentences(study: Study, spec: StudyKeys) -> str:
    return (
        f"Every step of case {study.file.entries.name} is solved on the AC model, with its own devices not controlled."
        f" Curtailment starts at {spec.trim_pct:g}% of a rating, or {spec.trim_pu:g} p.u. inside a voltage limit."
        f" {worsening_sentence(spec)} {threshold_sentence(spec) if spec.sensitivity_pct else ''}"
    ).strip()


def existing_table(existing: pd.DataFrame) -> list[Table]:
    rows = [
        [one_line(row.limit, 80), number(row.hours)] for row in existing.head(_MOST_LIMITS).itertuples() if row.hours
    ]
    return [Table("The limits that are violated most", ["limit", "hours"], rows)] if rows else []
