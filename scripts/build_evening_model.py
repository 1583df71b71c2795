"""Writes cases/models/evening.json: the made-up demand of the case `evening-peak`."""

from pathlib import Path

import numpy as np

from anmctl.formats.process_file import write_process
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.season import Season

BASE = 0.5  # of the mean peak
PEAK_HOUR = 18.5
WIDTH_HOURS = 2.0
SPREAD = 0.07  # of the mean
CORRELATION = 0.95  # from one quarter-hour to the next


def main() -> None:
    hour = np.arange(96) / 4
    mean = BASE + (1 - BASE) * np.exp(-(((hour - PEAK_HOUR) / WIDTH_HOURS) ** 2) / 2)
    season = Season(mean.round(4), (SPREAD * mean).round(5), -np.inf, np.inf)
    covariance = np.array([[1, CORRELATION], [CORRELATION, 1]])
    model = MixtureModel(season, np.ones(1), np.zeros((1, 2)), covariance[None])
    path = Path(__file__).resolve().parents[1] / "cases" / "models" / "evening.json"
    write_process(path, model, unit="share of the mean peak")


if __name__ == "__main__":
    main()
