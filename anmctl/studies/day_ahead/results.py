"""The CSV files that `anmctl day-ahead` writes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from anmctl.formats.output import csv_text
from anmctl.studies.day_ahead.method.approaches import Comparison, Outcome
from anmctl.studies.day_ahead.method.replay import replay

FORMAT = "anmctl-day-ahead-results/1"
_FIGURES = ("status", "expected_eur", "greatest_eur", "least_eur", "deviation_eur", "curtailed_pct", "reserved_loads")


def summary_csv(comparison: Comparison) -> str:
    """A row an approach. The tree's row has the values of the stochastic solution and of perfect information."""
    values = comparison.stochastic_value_eur, comparison.information_value_eur
    rows = [
        [name, *_figures(outcome), *(values if outcome is comparison.tree else (None, None))]
        for name, outcome in comparison.outcomes.items()
    ]
    return _csv(["approach", *_FIGURES, "vss_eur", "evpi_eur"], rows)


def sweep_csv(sweep: Mapping[float, Outcome]) -> str:
    """A row a price of flexibility."""
    rows = [[price, *_figures(outcome), *outcome.reserved[0].astype(int).tolist()] for price, outcome in sweep.items()]
    return _csv(["flex_price", *_FIGURES, *_reservations(next(iter(sweep.values())))], rows)


def scenarios_csv(comparison: Comparison) -> str:
    """A row for each approach and scenario."""
    rows = []
    for name, outcome in comparison.outcomes.items():
        day = outcome.day
        curtailed_mwh = outcome.curtailed_mw.sum(axis=(1, 2)) * day.problem.period_hours
        figures = day.scenario_probability, outcome.cost_eur, outcome.fee_eur, outcome.curtailment_eur, curtailed_mwh
        pairs = zip(np.transpose(figures).tolist(), outcome.reserved.astype(int).tolist(), strict=True)
        rows += [[name, scenario, *own, *reserved] for scenario, (own, reserved) in enumerate(pairs, 1)]
    header = ["approach", "scenario", "probability", "cost_eur", "fee_eur", "curtailment_eur", "curtailed_mwh"]
    return _csv([*header, *_reservations(comparison.tree)], rows)


def schedule_csv(comparison: Comparison) -> str:
    """A row for each approach, scenario and period: the orders, and what an AC power flow makes of them."""
    day = comparison.tree.day
    problem, generators = day.problem, slice(day.generators)
    header = ["approach", "scenario", "period", "node", "vm_min_pu", "vm_max_pu", "loading_max_pct"]
    header += [
        f"{name}.{key}" for key in ("potential_mw", "p_mw", "q_mvar") for name in problem.units.names[generators]
    ]
    header += [f"{name}.{key}" for key in ("baseline_mw", "modulation_mw") for name in problem.flexible.names]
    rows = []
    for name, outcome in comparison.outcomes.items():
        states = np.stack(replay(outcome), axis=-1)
        for scenario, (path, orders) in enumerate(zip(problem.paths, outcome.schedules, strict=True)):
            generation = day.potential_mw[path], orders.p_mw[:, generators], orders.q_mvar[:, generators]
            values = np.hstack([states[scenario], *generation, day.baseline_mw[path], orders.modulation_mw]).tolist()
            rows += [[name, scenario + 1, t + 1, int(path[t]), *own] for t, own in enumerate(values)]
    return _csv(header, rows)


def _csv(header: list[str], rows: Iterable[Sequence[object]]) -> str:
    """Without the last digits, in which an interior-point method leaves a trace of curtailment everywhere."""
    digits = [6 if name.endswith("_eur") else 15 if name == "probability" else 9 for name in header]

    def rounded(value: object, digits: int) -> object:
        return round(value, digits) + 0.0 if isinstance(value, float) else value

    return csv_text(header, (list(map(rounded, row, digits)) for row in rows))


def _figures(outcome: Outcome) -> list[object]:
    statistics = outcome.statistics
    status = "dead end" if np.isnan(statistics.expected_eur) else "ok" if outcome.complete else "unproven"
    return [status, *statistics, 100 * outcome.curtailed_share, outcome.reserved_loads]


def _reservations(outcome: Outcome) -> list[str]:
    return [f"{name}.reserved" for name in outcome.day.problem.flexible.names]
