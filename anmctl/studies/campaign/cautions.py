"""What a campaign's means would hide: fallbacks, a busy safeguard, a missed risk, and solves that stopped short."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from anmctl.runner.store import Store
from anmctl.studies.campaign.summary import Row, Tables

OFTEN_SAFEGUARDED = 0.15  # share of steps

_TAIL = 0.025  # on each side of a 95% interval
_CELLS_NAMED = 3


@dataclass(frozen=True)
class _Trouble:
    """A count of steps in runs.csv that deserves a warning once it passes a share of all steps."""

    column: str
    what: str
    advice: str
    tolerated_share: float = 0.0


_TROUBLES = (
    _Trouble(
        "fallbacks",
        "The policy fell back",
        "The orders were a best effort: it found none that keep every limit, or its solver stopped far short. "
        "In steps.csv, `unmet` names the limits and `status` the cause. A limit that no order can keep needs more "
        "flexibility or a stronger grid.",
    ),
    _Trouble(
        "safeguard_steps",
        "The safeguard often changed the orders",
        "The plans did not hold on the AC model or on the sampled futures, so these results owe much to the repair. "
        "For `lookahead`, try `network: ac`, more `scenarios`, or `policy: hedged`; for `hedged`, check the forecasts.",
        OFTEN_SAFEGUARDED,
    ),
    _Trouble(
        "node_limit_steps",
        "The search met its node limit",
        "The best plan so far was used, and may cost more than the best by its `gap` in steps.csv. "
        "Where that matters, raise `node_limit`.",
    ),
    _Trouble(
        "time_limit_steps",
        "The solver met its time limit",
        "These results depend on the machine's speed. Raise `time_limit_s`, or lower `horizon` or `scenarios`.",
    ),
    _Trouble(
        "failed_steps",
        "The solver failed",
        "A simpler method gave the orders, so the results are not this policy's alone. "
        "Try another `network` or `engine`.",
    ),
    _Trouble(
        "stalled_steps",
        "The search stalled with its gap open",
        "The plan may cost more than the best by its `gap` in steps.csv. Compare with `engine: pyomo`.",
    ),
    _Trouble(
        "inexact_steps",
        "The SOCP relaxation was loose",
        "The plan counted on losses that the grid does not have, so it may not keep the limits. "
        "Use `network: ac`, or raise `loss_weight`.",
    ),
)


def cautions(store: Store) -> list[str]:
    """A paragraph for each kind of trouble in the stored runs: where it was worst, what it means and what to do."""
    tables = Tables(store)
    shares: dict[_Trouble, dict[str, float]] = {trouble: {} for trouble in _TROUBLES}
    missed: dict[str, float] = {}
    for cell in tables.cells:
        runs = [run for run in tables.run_rows(cell) if run["status"] == "ok"]
        name = f"{cell['label']} on {cell['group']}"
        for trouble in _TROUBLES:
            if (share := _share(runs, trouble.column)) > trouble.tolerated_share:
                shares[trouble][name] = share
        if runs and cell["policy"] == "hedged":
            risk = _risk(cell, tables.manifest["spec"])
            if _least_unsafe_share(runs) > risk:
                missed[f"{name}, against a risk of {_percent(risk)}"] = _share(runs, "unsafe_steps")
    return [*_missed_risk(missed), *(_paragraph(kind.what, at, kind.advice) for kind, at in shares.items() if at)]


def least_share(counts: ArrayLike, steps: int) -> float:
    """The lower end of a 95% interval on a share of steps, from each run's count among its `steps`.

    It is Clopper and Pearson's. Unsafe steps come in spells, so where the runs differ more than independent steps
    would make them, the steps count for that much less.
    """
    per_run = np.asarray(counts, float)
    share = per_run.mean() / steps
    if share == 0:
        return 0.0
    dispersion = 1.0
    if len(per_run) > 1 and share < 1:
        dispersion = max(1.0, per_run.var(ddof=1) / (steps * share * (1 - share)))
    trials = len(per_run) * steps / dispersion
    return float(betaincinv(share * trials, (1 - share) * trials + 1, _TAIL))


def _least_unsafe_share(runs: Sequence[Row]) -> float:
    counts = [run["unsafe_steps"] for run in runs]
    same_weather = len({run["potential_mwh"] for run in runs}) == 1  # as on recorded series: one run's evidence
    return least_share([np.mean(counts)] if same_weather else counts, runs[0]["steps"])


def _missed_risk(cells: Mapping[str, float]) -> Iterator[str]:
    if cells:
        advice = (
            "That is beyond sampling error. If the policy also fell back, it lacks the means to keep the limits. "
            "If not, its forecasts are too narrow: fit models with `fit-models` or `learn`, or lower `risk`."
        )
        yield _paragraph("`hedged` missed its risk, and was unsafe", cells, advice)


def _risk(cell: Row, spec: Mapping[str, Any]) -> float:
    """A cell has the key only if it varies. If not, any entry of `hedged` tells it."""
    if cell.get("risk") is not None:
        return float(cell["risk"])
    entries = spec["policy"] if isinstance(spec["policy"], list) else [spec["policy"]]
    own = (entry["risk"] for entry in entries if isinstance(entry, dict) and "risk" in entry)
    return float(next(own, spec["risk"]))


def _share(runs: Sequence[Row], column: str) -> float:
    """Over the runs that have the count: the first release did not keep them all."""
    counted = [run for run in runs if run[column] is not None]
    return sum(run[column] for run in counted) / sum(run["steps"] for run in counted) if counted else 0.0


def _paragraph(what: str, shares: Mapping[str, float], advice: str) -> str:
    worst_first = sorted(shares, key=lambda name: -shares[name])
    places = [f"{_percent(shares[name])} of the steps of {name}" for name in worst_first[:_CELLS_NAMED]]
    if others := worst_first[_CELLS_NAMED:]:
        places.append(f"and up to {_percent(shares[others[0]])} in {len(others):,} more of the cells")
    return f"{what} in {'; '.join(places)}. {advice}"


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
