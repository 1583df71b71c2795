"""What an experiment found, in words: which policy is cheapest and safe, by how much, and how sure that is."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from anmctl.report.finding import Finding
from anmctl.report.wording import counted, euros, joined, number, percent
from anmctl.studies.campaign.report import uptake
from anmctl.studies.campaign.report.status import warnings
from anmctl.studies.campaign.results import Results
from anmctl.studies.campaign.summary import interval

SAFE_PCT = 0.5
"""A policy counts as safe if a limit is passed in at most this share of its steps."""

_MOST_TOLD = 3  # conditions, in a paragraph each
_ROUND_OFF_EUR = 1e-6


class Lead(NamedTuple):
    """Of one policy over another, run by run."""

    mean_eur: float
    half_width_eur: float  # NaN with fewer than two pairs
    pairs: int
    share_pct: float  # of the other's cost; NaN if that is no cost

    @property
    def is_significant(self) -> bool:
        return abs(self.mean_eur) > max(self.half_width_eur, _ROUND_OFF_EUR) and not math.isnan(self.half_width_eur)


@dataclass(frozen=True, eq=False)
class Standing:
    """The policies of one set of conditions that cannot see the future, the cheapest first. Costs include penalties."""

    conditions: str
    policies: pd.DataFrame  # by label: `cost_eur`, `unsafe_pct`, `failed` and `policy`
    costs_eur: pd.DataFrame  # (runs, labels)

    @classmethod
    def of(cls, conditions: str, runs: pd.DataFrame) -> "Standing":
        """Ranked on the runs that all finished, if there are any: a lucky share of the weather must not win."""
        done = runs[runs["status"] == "ok"]
        costs_eur = -done.pivot(index="run", columns="label", values="return")
        policies = done.groupby("label", sort=False).agg(unsafe_pct=("unsafe_pct", "mean"), policy=("policy", "first"))
        policies["cost_eur"] = (shared if len(shared := costs_eur.dropna()) else costs_eur).mean()
        policies["failed"] = (runs["status"] != "ok").groupby(runs["label"]).sum()
        return cls(conditions, policies.sort_values("cost_eur", kind="stable"), costs_eur)

    @property
    def winner(self) -> str | None:
        """One that failed in some run is not safe."""
        is_safe = (self.policies["unsafe_pct"] <= SAFE_PCT) & (self.policies["failed"] == 0)
        return next(iter(self.policies.index[is_safe]), None)

    @property
    def rival(self) -> str | None:
        """The cheapest of the others."""
        return next((label for label in self.policies.index if label != self.winner), None)

    def lead(self, label: str, other: str) -> Lead:
        paired = self.costs_eur[[label, other]].dropna()
        if not len(paired):
            return Lead(math.nan, math.nan, 0, math.nan)
        mean_eur, half_width_eur = interval((paired[other] - paired[label]).to_numpy())
        other_eur = paired[other].mean()
        return Lead(mean_eur, half_width_eur, len(paired), 100 * mean_eur / other_eur if other_eur > 0 else math.nan)


def campaign_finding(results: Results) -> Finding:
    runs = results.runs
    fair = runs[(runs["scenarios"] != "perfect") & (runs["policy"] != "optimum")]
    groups = ((str(group), own) for group, own in fair.groupby("group", sort=False))
    standings = [Standing.of(group, own) for group, own in groups if (own["status"] == "ok").any()]
    if not (runs["status"] == "ok").any():
        paragraphs = ["No run has finished, so there is no finding."]
    elif not standings:
        paragraphs = ["Only policies that see the future have finished runs. They give bounds, and cannot be chosen."]
    elif len(standings) <= _MOST_TOLD:
        paragraphs = list(map(in_words, standings))
    else:
        paragraphs = [_tally(standings)]
    paragraphs += [sentence for sweep in uptake.sweeps(results) for sentence in uptake.findings(sweep)]
    return Finding(paragraphs, warnings(results))


def in_words(standing: Standing) -> str:
    policies, winner, rival = standing.policies, standing.winner, standing.rival
    where = f"On {standing.conditions},"
    if winner is None:
        safest = policies["unsafe_pct"].idxmin()
        return (
            f"{where} no policy is safe: none finishes every run with a limit passed in at most {SAFE_PCT:g}% of steps."
            f" The nearest is {safest}, which {_figures(policies.loc[safest])}."
        )
    if rival is None:
        return f"{where} {winner} is safe: it {_figures(policies.loc[winner])}. There is no other policy to compare."
    first = f"{where} {winner} is the cheapest safe policy: it {_figures(policies.loc[winner])}."
    return f"{first} {_against(standing, winner, rival)}"


def _figures(policy: Any) -> str:
    money = f"{'costs' if policy['cost_eur'] >= 0 else 'earns'} {euros(abs(policy['cost_eur']))} a run"
    unsafe = (
        f"passes a limit in {percent(policy['unsafe_pct'])} of steps" if policy["unsafe_pct"] else "passes no limit"
    )
    return f"{money}, and {unsafe}" + f", but failed in {counted(policy['failed'], 'run')}" * bool(policy["failed"])


def _against(standing: Standing, winner: str, rival: str) -> str:
    lead, policies = standing.lead(winner, rival), standing.policies
    if not lead.pairs:
        return f"It shares no finished run with {rival}, so the two cannot be compared."
    if abs(lead.mean_eur) < _ROUND_OFF_EUR:
        return f"{rival} costs the same."
    if lead.mean_eur < 0:
        flaw = (
            "failed in some runs"
            if policies.loc[rival, "failed"]
            else f"is unsafe in {percent(policies.loc[rival, 'unsafe_pct'])} of steps"
        )
        return f"{rival} costs {euros(-lead.mean_eur)} less, but {flaw}."
    saving = euros(lead.mean_eur) + ("" if math.isnan(lead.half_width_eur) else f" ± {number(lead.half_width_eur)}")
    saving += "" if math.isnan(lead.share_pct) else f" ({percent(lead.share_pct)})"
    text = f"That is {saving} less than {rival}"
    uncontrolled = next(
        (label for label in policies.index[policies["policy"] == "none"] if label not in (winner, rival)), None
    )
    if uncontrolled and (share_pct := standing.lead(winner, uncontrolled).share_pct) > 0:
        text += f", and {percent(share_pct)} less than no control"
    if math.isnan(lead.half_width_eur):
        return f"{text}; one run says nothing of chance."
    verdict = "significant" if lead.is_significant else "not significant, so it may be chance"
    return f"{text}; over {lead.pairs:,} paired runs, its lead over the next cheapest is {verdict}."


def _tally(standings: list[Standing]) -> str:
    wins = Counter(each.winner for each in standings if each.winner)
    clear = sum(each.lead(each.winner, each.rival).is_significant for each in standings if each.winner and each.rival)
    winners = joined([f"{label} in {count}" for label, count in wins.most_common()])
    text = f"Of {len(standings):,} sets of conditions, the cheapest safe policy is {winners}." if wins else ""
    text += f" Its difference from the next cheapest is significant in {clear}." * bool(wins)
    if unsafe := [each.conditions for each in standings if not each.winner]:
        text += f" No policy is safe on {joined(unsafe, 3)}."
    return f"{text.strip()} Safe means a limit passed in at most {SAFE_PCT:g}% of steps."
