"""Finds the default forecast's settings, on series other than the FluSight extract.

The search minimises the weighted interval score relative to the no-change baseline. `--check` scores the settings in
use without searching. The extract's six states are held out of the admissions, and so is the 2023-24 season everywhere.
"""

import argparse
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from epiweeks import Week
from scipy.optimize import minimize

from benchmarks.common import CASES
from epicore.analysis.forecast import trend
from epicore.analysis.forecast.scoring import covers, interval_score, no_change
from epicore.paths import BUNDLE
from epicore.report.tables import Table

REFERENCE = CASES.parent / "data" / "reference"
HELD_OUT = ["California", "Florida", "North Carolina", "Ohio", "Texas", "Washington"]
STEPS = 4


@dataclass
class Group:
    name: str
    weight: float  # in the search; 0 for a group that is only scored
    table: pd.DataFrame  # weeks × places
    scored: np.ndarray  # the weeks that forecasts start from
    sample: int = 2000


def mmwr_table(name, value):
    rows = pd.read_csv(REFERENCE / "fluview" / name, skiprows=1, na_values="X")
    rows["REGION"] = rows.REGION.astype(object).fillna("US")
    rows["date"] = pd.to_datetime([Week(*each).enddate() for each in zip(rows.YEAR, rows.WEEK, strict=True)])
    return rows.assign(value=value(rows)).pivot(index="date", columns="REGION", values="value").asfreq("7D")


def groups():
    def read(path, place, value):
        return pd.read_csv(path, parse_dates=["date"]).pivot(index="date", columns=place, values=value).asfreq("7D")

    def winters(table, *years):
        season = table.index.year - (table.index.month < 8)
        return np.isin(season, years) & ~np.isin(table.index.month, [5, 6, 7, 8, 9])

    admissions = read(REFERENCE / "hubverse" / "target-hospital-admissions.csv", "location_name", "value")
    others, six = admissions.drop(columns=[*HELD_OUT, "US"]), admissions[HELD_OUT]
    labs = mmwr_table("WHO_NREVSS_Clinical_Labs_states.csv", lambda rows: rows["TOTAL A"] + rows["TOTAL B"])
    labs = labs.loc[:"2020-03-07", labs.loc[:"2020-03-07"].notna().mean() > 0.8]
    visits = mmwr_table("ILINet.csv", lambda rows: rows.ILITOTAL).loc["2003-01-01":"2023-07-01"]
    covid = read(BUNDLE / "covid_us_states_weekly.csv", "state", "new_cases").loc["2020-03-15":]
    covid = covid.loc[:, covid.sum() > 1e5].where(covid > 0)
    found = [
        Group("Flu admissions, 46 places", 0.35, others, winters(others, 2022, 2024, 2025), 4200),
        Group("Flu tests, states, 2015-20", 0.2, labs, winters(labs, *range(2015, 2020)), 2500),
        Group("Flu-like visits, US, 2003-23", 0.05, visits, np.ones(len(visits), bool), 600),
        Group("COVID-19 cases, states", 0.3, covid, np.arange(len(covid)) > 1, 3000),
    ]
    for year in (2024, 2025):
        alone = others.loc[f"{year}-09-15" : f"{year + 1}-06-01"]
        found.append(Group(f"Flu admissions, {year} alone", 0.05, alone, winters(alone, year), 700))
    # Many files hold only one earlier season, which may have come early or late.
    for name, table, years in (("admissions", others, (2024, 2025)), ("tests", labs, range(2016, 2020))):
        for year in years:
            cut, share = table.loc[f"{year - 1}-02-01" : f"{year + 1}-06-01"], 1 / len(years)
            found.append(
                Group(f"Flu {name}, {year} and one before", 0.12 * share, cut, winters(cut, year), int(1400 * share))
            )
    # And some hold only a few weeks, from anywhere in a wave.
    pieces = [
        table.iloc[at : at + 9].reset_index(drop=True)
        for table, step in ((covid, 8), (labs, 16))
        for at in range(0, len(table) - 9, step)
    ]
    brief = pd.concat(pieces, axis=1)
    found.append(Group("Two to five weeks of history", 0.1, brief, np.ones(9, bool), 1500))
    onset = covid.loc[:"2020-05-10"]
    found.append(Group("COVID-19, the weeks of March 2020", 0, onset, np.arange(len(onset)) < 3))
    return found + [Group(f"Held-out six, {year}", 0, six, winters(six, year)) for year in (2022, 2024, 2025)]


class Trial:
    """Forecasts from a sample of every group's weeks."""

    def __init__(self, all_groups):
        self.groups, random = all_groups, np.random.default_rng(0)
        self.parts = [self._sample(group, random) for group in all_groups]
        self.states = lru_cache(maxsize=8)(self._states)

    @staticmethod
    def _sample(group, random):
        values = group.table.to_numpy(float).T
        ahead = np.lib.stride_tricks.sliding_window_view(values, STEPS + 1, axis=1)
        enough = np.cumsum(~np.isnan(values), axis=1)[:, :-STEPS] >= 2
        places, weeks = np.nonzero(~np.isnan(ahead).any(axis=-1) & group.scored[:-STEPS] & enough)
        chosen = random.permutation(len(weeks))[: group.sample]
        places, weeks = places[chosen], weeks[chosen]
        truth = ahead[places, weeks, 1:]
        flat = np.array(
            [no_change(values[place, : week + 1], STEPS) for place, week in zip(places, weeks, strict=True)]
        )
        baseline = interval_score(flat, truth).sum(axis=1)
        # Each place counts alike. Peaks would decide everything, so a part of the weight goes by the size of the week.
        by_place = 1 / (np.bincount(places, baseline) + 0.01 * np.bincount(places, truth.sum(axis=1)) + 1)[places]
        by_size = 1 / (ahead[places, weeks].mean(axis=1) + 20)
        weights = 0.5 * by_place / (by_place @ baseline) + 0.5 * by_size / (by_size @ baseline)
        return values, places, weeks, truth, weights, by_place / (by_place @ baseline)

    def _states(self, filtering):
        return [trend.follow(values, places, weeks, filtering) for values, places, weeks, *_ in self.parts]

    def forecasts(self, settings):
        states = self.states(settings.filtering)
        return [trend.quantiles(trend.project(state, STEPS, settings), settings) for state in states]

    def loss(self, settings):
        return sum(
            group.weight * weights @ interval_score(forecast, truth).sum(axis=1)
            for group, forecast, (*_, truth, weights, _) in zip(
                self.groups, self.forecasts(settings), self.parts, strict=True
            )
        )

    def table(self, settings):
        rows = [
            [
                group.name,
                f"{weights @ interval_score(forecast, truth).sum(axis=1):.3f}",
                *(f"{covers(forecast, truth, share).mean():.0%}" for share in (0.5, 0.95)),
            ]
            for group, forecast, (*_, truth, _, weights) in zip(
                self.groups, self.forecasts(settings), self.parts, strict=True
            )
        ]
        return Table(["Series", "Score / baseline", "In 50% band", "In 95% band"], rows).text()


def search(trial, iterations):
    size = len(trend.Filtering._fields)
    start = np.array([*trend.SETTINGS.filtering, *trend.SETTINGS[1:]])
    scales = np.maximum(np.abs(start), 0.1)

    def settings(point):
        values = (point * scales).tolist()
        return trend.Settings(trend.Filtering(*values[:size]), *values[size:])

    names = [*trend.Filtering._fields, *trend.Settings._fields[1:]]
    bounds = [
        (1e-3, 0.98 / scale if name.endswith(("damping", "memory")) else np.inf)
        for name, scale in zip(names, scales, strict=True)
    ]
    options = {"maxiter": iterations, "eps": 1e-5}
    found = minimize(lambda x: 30 * trial.loss(settings(x)), start / scales, bounds=bounds, options=options)
    print({name: round(float(value), 3) for name, value in zip(names, found.x * scales, strict=True)}, found.fun / 30)
    return settings(found.x)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--iterations", type=int, default=30)
    arguments = parser.parse_args()
    everything = groups()
    settings = trend.SETTINGS
    if not arguments.check:
        settings = search(Trial([group for group in everything if group.weight]), arguments.iterations)
    print(Trial(everything).table(settings))


if __name__ == "__main__":
    main()
