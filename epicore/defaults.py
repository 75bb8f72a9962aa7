"""Defaults that the analyses share with the command line, which must show its help without importing them."""

from typing import Literal

DEFAULT_STARTS = 48  # of a fit
DEFAULT_REPLICATES = 1000  # at each level of a noise study
DEFAULT_SURVEY = 1000  # people tested in a serosurvey
DEFAULT_BACKTEST_DATES = 52
LINK_DAYS = 90  # that an unsaved view is kept after it was last opened

ForecastMethod = Literal["combined", "trend", "hold", "model"]
DEFAULT_METHOD: ForecastMethod = "combined"
