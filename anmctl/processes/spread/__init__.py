"""Forecasts of recorded series that have no model, from the rows seen so far. See docs/models.md."""

from anmctl.processes.spread.learned import LearnedSpread
from anmctl.processes.spread.learner import SpreadLearner, rows_needed
from anmctl.processes.spread.lessons import WINDOW_DAYS

__all__ = ["WINDOW_DAYS", "LearnedSpread", "SpreadLearner", "rows_needed"]
