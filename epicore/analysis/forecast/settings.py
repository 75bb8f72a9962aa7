"""The settings of the default forecast that were found by a search."""

from typing import NamedTuple


class ForecastSettings(NamedTuple):
    """Found by `python -m benchmarks.forecast_settings`; docs/methods/forecasts.md says on which series."""

    # The statistical method
    rising: float = 0.984  # the share of a positive growth rate that carries into the first week
    rising_damping: float = 0.625  # and from each week into the next
    falling: float = 1.236
    falling_damping: float = 0.92
    own_growth: float = 1.488  # the weight on a region's growth beyond the shared one, which halves each week
    room: float = 0.482  # the extra growth kept by a series that is far below its earlier peaks
    surge_pull: float = 0.034  # the weekly pull down on a series that stands above its recent weeks
    peak_pull: float = 0.06  # on one that nears or passes its earlier peaks
    level_pull: float = 0.213  # and towards its level of the last year or so
    season_rise: float = 1.997  # the weight on a rise at this time of earlier years
    season_fall: float = 0.344
    season_level: float = 0.2  # the weekly pull towards their level
    holidays: float = 3.364  # the weight on their single high or low weeks
    analogy: float = 0.811  # the most weight that goes to what followed like moments of those years

    # The combination
    wave_odds: float = 0.158  # the mechanistic method's weight over the statistical one's, before either has a record
    learning: float = 2.851  # how fast their records move the logarithm of those odds

    # The bands
    level_spread: float = 0.512  # the multiple of the doubt about the level and of the noise in a report
    growth_spread: float = 0.307  # the multiple of the doubt about the growth rate
    least_spread: float = 0.121  # the drift a week that even a steady series may show
    rising_spread: float = 0.025  # the drift that comes with growth, as a share of it
    falling_spread: float = 0.129
    upper_spread: float = 1.08  # the upper half of a band, over the lower
    upper_tail: float = 0.094  # how much heavier than a normal distribution's each tail is
    lower_tail: float = 0.077


SETTINGS = ForecastSettings()
