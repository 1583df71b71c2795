"""The fit report: how a model was chosen, how it forecasts, and how its samples resemble the measurements."""

from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.fitting import ArmaShape, MixtureShape, Shape
from anmctl.processes.likeness import imitate
from anmctl.report.page import Block, Folded, Picture, Section, write_page
from anmctl.report.style import plain
from anmctl.report.wording import counted, number
from anmctl.studies.fit import figures
from anmctl.studies.fit.method import Fit, HeldOut
from anmctl.studies.fit.tables import by_horizon_table, finding_of, fixed, held_out_table, selection_table


def write_fit_report(path: Path, fit: Fit, held_out: HeldOut) -> None:
    """`held_out` judges every candidate."""
    study = fit.study
    values = counted(int(np.isfinite(study.record.values).sum()), "step")
    lead: list[Block] = [
        finding_of(fit, held_out),
        f"The model is {fit.shape}, fitted by {fit.fitter} on {values} of {study.spec.step_minutes} minutes "
        f"of {study.series.path.name} from {study.series.start:%Y-%m-%d}.",
        held_out_table(fit, held_out),
    ]
    sections = [
        Section("Measured and sampled", _likeness(fit)),
        Section("Forecasts on held-out data", _forecasts(fit, held_out)),
        Section("Selection", _selection(fit)),
        Section("Notes on the data", study.notes),
    ]
    write_page(path, f"A model of {study.column}", sections, lead)


def _likeness(fit: Fit) -> list[Block]:
    study = fit.study
    sampled = imitate(fit.model, study.record, np.random.default_rng(study.spec.seed))
    label = plain(study.spec.unit or study.column, 25)
    return [
        Picture.of(
            figures.likeness_figure(study.record, sampled, label),
            "The measurements, and as many values sampled from the model. Times of day at which nothing varies, such "
            "as solar nights, count in the daily profile only.",
        ),
        Picture.of(
            figures.weeks_figure(study.record, sampled, label, study.series.start),
            "A week of each. They share no weather.",
        ),
    ]


def _forecasts(fit: Fit, held_out: HeldOut) -> list[Block]:
    verdicts, horizons = held_out.verdicts, held_out.minutes_ahead
    errors = {shape: verdict.accuracy.crps for shape, verdict in verdicts.items()}
    scores = {shape: verdict.security for shape, verdict in verdicts.items() if verdict.security is not None}
    panels = {"Forecast error (CRPS): lower is better": _best_of_each_kind(errors, -1)}
    blocks: list[Block] = []
    if scores and np.isfinite(scores[None]).any():
        panels["Security score: higher is better"] = _best_of_each_kind(scores, 1)
        caption = "Each model's security score. The darkest of a column is the best."
        table = by_horizon_table("Security score", horizons, {s: map(fixed, row) for s, row in scores.items()})
        blocks += [Picture.of(figures.horizon_figure(scores, horizons, True), caption), Folded("As a table", [table])]
    caption = "Each model's forecast error (CRPS). The darkest of a column is the best."
    table = by_horizon_table("Forecast error", horizons, {shape: map(number, row) for shape, row in errors.items()})
    blocks += [Picture.of(figures.horizon_figure(errors, horizons, False), caption), Folded("As a table", [table])]
    block = "week" if fit.study.record.block_steps == fit.study.record.season.week else "day"
    return [
        f"Each model was fitted again without every fifth {block}, and then made forecasts in those {block}s."
        + ("" if scores else " Give --case to add the security score."),
        Picture.of(
            figures.coverage_figure(verdicts[fit.shape].accuracy.coverage, horizons),
            f"How often the central intervals of {fit.shape} held the outcome. The dotted lines are the aim.",
        ),
        Picture.of(
            figures.rivals_figure(panels, horizons),
            "The mixture and the ARMA model that did best over all horizons, and the forecast that nothing changes.",
        ),
        *blocks,
    ]


def _best_of_each_kind(scores: dict[Shape | None, Floats], sign: int) -> dict[str, Floats]:
    kinds = [[shape for shape in scores if isinstance(shape, kind)] for kind in (MixtureShape, ArmaShape)]
    best = [max(shapes, key=lambda shape: sign * np.nanmean(scores[shape])) for shapes in kinds if shapes]
    return {str(shape or "persistence"): scores[shape] for shape in (*best, None)}


def _selection(fit: Fit) -> list[Block]:
    if fit.selection is None:
        return []
    caption = f"Each candidate's {fit.selection.measure}. Darker is better, and the chosen one is framed."
    picture = Picture.of(figures.selection_figure(fit.selection), caption)
    return [picture, Folded("As a table", [selection_table(fit.selection)])]
