"""Writes the made-up models of cases/models: the demand of the case `evening-peak`, and two outdoor temperatures."""

from pathlib import Path

import numpy as np

from anmctl.formats.process_file import write_process
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.season import Season

MODELS = Path(__file__).resolve().parents[1] / "cases" / "models"
HOUR = np.arange(96) / 4

BASE = 0.5  # of the evening's mean peak
PEAK_HOUR = 18.5
WIDTH_HOURS = 2.0
SPREAD = 0.07  # of the mean

WARMEST_HOUR = 15
OUTDOOR_C = {"winter": (-3.0, 3.0), "summer": (19.0, 5.0)}  # the mean, and half of the daily swing
OUTDOOR_SPREAD_K = 3.0


def write(name: str, mean: np.ndarray, std: np.ndarray, correlation: float, unit: str) -> None:
    """A Gaussian autoregression of order 1. The correlation is from one quarter-hour to the next."""
    season = Season(mean.round(4), std.round(5), -np.inf, np.inf)
    covariance = np.array([[1, correlation], [correlation, 1]])
    model = MixtureModel(season, np.ones(1), np.zeros((1, 2)), covariance[None])
    write_process(MODELS / f"{name}.json", model, unit=unit)


def main() -> None:
    demand = BASE + (1 - BASE) * np.exp(-(((HOUR - PEAK_HOUR) / WIDTH_HOURS) ** 2) / 2)
    write("evening", demand, SPREAD * demand, 0.95, "share of the mean peak")
    for season, (mean_c, swing_k) in OUTDOOR_C.items():
        outdoor_c = mean_c + swing_k * np.cos(2 * np.pi * (HOUR - WARMEST_HOUR) / 24)
        write(season, outdoor_c, np.full(len(HOUR), OUTDOOR_SPREAD_K), 0.997, "°C")


if __name__ == "__main__":
    main()
