"""The one reader of time series, for files as people download them. See docs/series.md."""

from anmctl.formats.series.loading import read_table
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.reader import read_series
from anmctl.formats.series.series import Series
from anmctl.formats.series.table import Table

__all__ = ["Series", "SeriesOptions", "Table", "read_series", "read_table"]
