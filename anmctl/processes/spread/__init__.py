"""Forecasts of recorded series that have no model, from the rows seen so far. See docs/models.md."""

from anmctl.processes.spread.learned import WINDOW_ROWS, LearnedSpread

__all__ = ["WINDOW_ROWS", "LearnedSpread"]
