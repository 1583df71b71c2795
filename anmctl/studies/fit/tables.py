"""The tables of a fit, for the terminal and the report."""

import math
from collections.abc import Iterable, Mapping

from anmctl.processes.backtest import LEVELS
from anmctl.processes.fitting import Shape
from anmctl.processes.selection import Selection
from anmctl.report.finding import Finding
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, counted, number
from anmctl.studies.fit.method import Fit, HeldOut

_RULES = {
    "log-likelihood": "the smallest within one standard error of the best, fold by fold",
    "security score": "the smallest within one standard error of the best, split by split",
    "posterior probability": "the smallest that is over a third as likely as the likeliest",
}


def ahead(minutes: int) -> str:
    return f"{minutes} min" if minutes < 60 or minutes % 15 else f"{minutes / 60:g} h"


def fixed(value: float, decimals: int = 3) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else MISSING


def selection_table(selection: Selection, most_rows: int | None = None) -> Table:
    """Best first. The chosen candidate is always among the rows."""
    ranked = sorted(range(len(selection.candidates)), key=lambda index: -selection.scores[index])
    shown = [i for i in ranked if i in ranked[:most_rows] or selection.candidates[i] == selection.chosen]
    rows = [
        [
            f"{selection.candidates[i]}{' *' if selection.candidates[i] == selection.chosen else ''}",
            fixed(selection.scores[i], 4),
            fixed(selection.errors[i], 4),
            str(selection.evaluations[i]),
            str(selection.candidates[i].parameters),
        ]
        for i in shown
    ]
    title = f"The best {len(rows)} of {len(ranked)} candidates" if len(rows) < len(ranked) else "Candidates"
    header = ["model", selection.measure, "standard error", "evaluations", "parameters"]
    return Table(title, header, rows, note=f"* chosen: {_RULES[selection.measure]}.")


def held_out_table(fit: Fit, held_out: HeldOut) -> Table:
    own, persistence = held_out.verdicts[fit.shape], held_out.verdicts[None]
    test = held_out.holdout.test
    rows = [
        ["90% intervals cover", *(f"{share:.1%}" for share in own.accuracy.coverage[:, LEVELS.index(0.9)])],
        ["forecast error (CRPS)", *map(number, own.accuracy.crps)],
        ["  of persistence", *map(number, persistence.accuracy.crps)],
    ]
    (mean, deviation), sampled = fit.moments
    note = (
        f"Mean ± deviation: {number(mean)} ± {number(deviation)} measured, {' ± '.join(map(number, sampled))} sampled."
    )
    if own.security is not None and persistence.security is not None:
        rows += [["security score", *map(fixed, own.security)], ["  of persistence", *map(fixed, persistence.security)]]
        if not all(map(math.isfinite, own.security)):
            note += " There is no security score where the held-out states are all secure, or all insecure."
    title = f"On held-out data, from {counted(len(test.origins), 'forecast')}"
    return Table(title, ["", *map(ahead, held_out.minutes_ahead)], rows, note=note)


def by_horizon_table(title: str, minutes_ahead: Iterable[int], rows: Mapping[Shape | None, Iterable[str]]) -> Table:
    cells = [[str(shape or "persistence"), *figures] for shape, figures in rows.items()]
    return Table(title, ["model", *map(ahead, minutes_ahead)], cells)


def cautions(fit: Fit, held_out: HeldOut) -> list[str]:
    """Where the data speaks against the model."""
    own, minutes_ahead = held_out.verdicts[fit.shape].accuracy, held_out.minutes_ahead
    covered = own.coverage[:, LEVELS.index(0.9)]
    found = []
    if covered.min() < 0.8:
        found.append(f"At {ahead(minutes_ahead[covered.argmin()])}, the 90% intervals cover only {covered.min():.0%}.")
    if (worse := own.crps > held_out.verdicts[None].accuracy.crps).any():
        found.append(f"At {ahead(minutes_ahead[worse.argmax()])}, the model forecasts worse than persistence.")
    (mean, deviation), (sampled_mean, sampled_deviation) = fit.moments
    if max(abs(sampled_mean - mean), abs(sampled_deviation - deviation)) > 0.25 * deviation:
        found.append("Over days, the samples drift away from the measured mean or spread, and so will simulated runs.")
    advice = "Try other orders and sizes" if fit.selection else "Try --select cv"
    return [f"{caution} {advice}, or more data." for caution in found]


def finding_of(fit: Fit, held_out: HeldOut) -> Finding:
    own, persistence = (held_out.verdicts[shape].accuracy for shape in (fit.shape, None))
    gain_pct = 100 * (1 - own.crps[0] / persistence.crps[0]) if persistence.crps[0] else 0.0
    text = (
        f"On data that it was not fitted on, {ahead(held_out.minutes_ahead[0])} ahead, the error of {fit.shape} is"
        f" {abs(gain_pct):.0f}% {'smaller' if gain_pct >= 0 else 'larger'} than that of assuming no change, and its 90%"
        f" intervals hold {own.coverage[0, LEVELS.index(0.9)]:.0%} of outcomes."
    )
    return Finding([text], cautions(fit, held_out))
