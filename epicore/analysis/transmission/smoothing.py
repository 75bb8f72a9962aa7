"""A penalised B-spline for the logarithm of the daily rate, fitted to reports that each sum it over their own days.

The amount of smoothing and the scatter of the counts are chosen together, by restricted maximum likelihood.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from epicore.analysis.transmission.banded import SparsePattern, bands_of, solve_penalised
from epicore.analysis.transmission.reports import Reports
from epicore.arrays import Floats, Ints
from epicore.errors import InputError
from epicore.study import Timeline

MAX_PIECES = 700
MAX_DAYS = 120.0  # of smoothing, for daily and weekly data
_WINDOWS_A_BANDWIDTH = 3.8  # a moving average this many bandwidths long halves the same wavelength
_SCATTERS = np.array([0, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.45, 0.7]) ** 2
_ZERO = 0.05  # stands in for a count of zero, which would pull the logarithm down without limit
_OUTLIER = 3.0  # standard deviations
_TYPICAL_COUNT = 300.0  # values that are not counts are scaled to this mean, so that their unit does not matter
_DEGREE, _ORDER = 3, 2  # a cubic spline, with a penalty on its second differences


@dataclass(frozen=True)
class SplineBasis:
    """Uniform B-splines on equal pieces."""

    start: float
    step: float
    pieces: int
    degree: int

    def at(self, t: Floats, derivative: int = 0) -> sparse.csr_array:
        """Times × coefficients."""
        position = (t - self.start) / self.step
        piece = np.clip(np.floor(position), 0, self.pieces - 1).astype(int)
        inside, values, zeros = (position - piece)[:, None], np.ones((len(t), 1)), np.zeros((len(t), 1))
        for degree in range(1, self.degree + 1):
            left, right, slot = np.hstack([zeros, values]), np.hstack([values, zeros]), np.arange(degree + 1)
            if degree > self.degree - derivative:
                values = (left - right) / self.step
            else:
                values = ((inside + degree - slot) * left + (slot + 1 - inside) * right) / degree
        columns = piece[:, None] + np.arange(self.degree + 1)
        rows = np.arange(len(t) + 1) * (self.degree + 1)
        return sparse.csr_array((values.ravel(), columns.ravel(), rows), shape=(len(t), self.pieces + self.degree))


@dataclass(frozen=True, eq=False)
class Smooth:
    """The logarithm of the daily rate, or of the level, as a spline with a normal posterior."""

    basis: SplineBasis
    coefficients: Floats
    factor: Floats  # the upper Cholesky factor of their posterior precision, in banded form
    shifts: Floats  # coefficients × sources: how one standard deviation of each doubt about late reports moves them
    days: float  # the length of a moving average that smooths about as much
    chosen_days: float  # the length that the data favour
    rows: Floats  # the smooth value of each row, free of any weekday effect
    weekdays: Floats  # the factor on each row; 1 where there is no weekly pattern

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Coefficients × draws from their posterior."""
        noise = random.standard_normal((len(self.coefficients), count))
        by_noise = linalg.solve_banded((0, len(self.factor) - 1), self.factor, noise)
        return (
            self.coefficients[:, None] + by_noise + self.shifts @ random.standard_normal((self.shifts.shape[1], count))
        )

    def combined(self, weights: Floats) -> tuple[float, float]:
        """A weighted sum of the coefficients, and its standard error."""
        variance = weights @ linalg.cho_solve_banded((self.factor, False), weights)
        variance += np.square(weights @ self.shifts).sum()
        return float(weights @ self.coefficients), math.sqrt(max(variance, 0))


@dataclass(frozen=True)
class _Noise:
    """The variance of a report is scale × (mean + scatter × mean²)."""

    scale: float = 1.0
    scatter: float = 0.01


def smoothing_range(timeline: Timeline) -> tuple[float, float]:
    span = timeline.times[-1] - timeline.times[0] + timeline.period
    shortest = max(min(4 * timeline.period, max(4.0, timeline.period)), span / MAX_PIECES)
    return float(shortest), float(max(MAX_DAYS, 6 * shortest))


def smooth(
    reports: Reports,
    timeline: Timeline,
    summed: bool,
    days: float | None = None,
    completeness: Floats | None = None,
    errors: Floats | None = None,
) -> Smooth:
    """Unless `summed`, a row is the curve's value at its own time. `days` is chosen from the data if left out.

    `completeness` and `errors` are a `Nowcast`'s. With them, the curve is that of the final values.
    """
    shortest, longest = smoothing_range(timeline)
    if days is not None and not shortest <= days <= longest:
        raise InputError(f"The smoothing must be between {shortest:g} and {longest:g} days, not {days:g}.")
    # A short or noisy series may show no bend at all, which is no proof that it has none.
    longest = min(longest / 2, max(np.ptp(timeline.times) / 2, 2 * shortest))
    rows = len(timeline.times)
    is_whole = bool(np.all(reports.values % 1 == 0)) and reports.are_counts
    unit = 1.0 if is_whole else float(reports.values.mean()) / _TYPICAL_COUNT
    scaled = replace(reports, values=reports.values / unit)
    spline = _Spline(scaled, timeline, summed, is_whole, np.ones(rows) if completeness is None else completeness)
    chosen, noise = min(3 * shortest, longest), _Noise()
    for turn in range(4):
        spline.fit(chosen, noise, 3)
        spline.find_weekdays(noise)
        if turn > 1:
            spline.discount_outliers(noise)
        chosen, noise = spline.most_likely(np.geomspace(shortest, longest, 22 if turn == 3 else 8))
    spline.fit(chosen, noise, 20)
    factor = spline.fit(days or chosen, noise, 20)
    shifts = spline.shifts(factor, noise, np.zeros((0, rows)) if errors is None else errors)
    coefficients = spline.coefficients + math.log(unit)
    smoothed = spline.to_rows @ np.exp(spline.at_nodes @ coefficients)
    return Smooth(spline.basis, coefficients, factor, shifts, days or chosen, chosen, smoothed, spline.weekdays)


class _Spline:
    """The working state of one smoothing."""

    def __init__(self, reports: Reports, timeline: Timeline, summed: bool, whole: bool, completeness: Floats) -> None:
        times, period = timeline.times, timeline.period
        self.whole, self.completeness = whole, completeness
        widths = np.diff(times, prepend=times[0] - period)
        start = times[0] - widths[0] * summed
        pieces = min(math.ceil((times[-1] - start) / min(2 * period, max(2.0, period / 2))), MAX_PIECES)
        self.basis = SplineBasis(start, (times[-1] - start) / pieces, pieces, _DEGREE)
        places, weights = np.polynomial.legendre.leggauss(2 if period <= 1 else 4) if summed else ([1.0], [1.0])
        nodes = times[:, None] + widths[:, None] * (np.asarray(places) - 1) / 2
        exposure = np.outer(widths / 2 if summed else np.ones(len(times)), weights)
        self.at_nodes = self.basis.at(nodes.ravel())
        self.to_rows = _runs(np.arange(len(times)) * len(weights), np.full(len(times), len(weights)), exposure.size)
        self.to_rows.data = exposure.ravel()

        joined = _runs(reports.first, reports.last - reports.first + 1, len(times))
        rates = np.log((reports.values + 0.5) / (joined @ (completeness * exposure.sum(axis=1))))
        centres = (times[reports.first] + times[reports.last] - widths[reports.last] * summed) / 2
        # Far from any report the curve would wander without limit, so faint stand-ins hold it near a straight line.
        far = np.flatnonzero(distance_to_reports(reports, times) > max(7, period))
        self.real = np.arange(len(rates) + len(far)) < len(rates)
        self.to_reports = sparse.vstack([joined, _runs(far, np.ones(len(far), int), len(times))], format="csr")
        guesses = np.exp(np.interp(times[far], centres, rates)) * exposure[far].sum(axis=1)
        self.values = np.concatenate([reports.values, guesses])
        self.values[self.values == 0] = _ZERO * (1 if self.whole else self.values[self.values > 0].min())
        self.trust = np.ones(len(self.values))

        single = reports.first == reports.last
        self.day = (np.round(times) % 7).astype(int)
        patterned = period == 1 and single.sum() >= 21
        self.single = np.flatnonzero(single & patterned)
        self.single_rows, self.weekdays = reports.last[self.single], np.ones(len(times))

        size = pieces + self.basis.degree
        stencil = [(-1.0) ** at * math.comb(_ORDER, at) for at in range(_ORDER + 1)]
        self.differences = sparse.diags_array(stencil, offsets=range(_ORDER + 1), shape=(size - _ORDER, size)).tocsr()
        self.penalty = sparse.csr_array(self.differences.T @ self.differences)
        self.shares = (self.to_reports @ self.to_rows).tocoo()  # of each node in each report
        self.share_rows = self.shares.col // len(weights)
        self.share_splines = self.at_nodes.data.reshape(-1, _DEGREE + 1)[self.shares.col]
        columns = self.at_nodes.indices.reshape(-1, _DEGREE + 1)[self.shares.col].ravel()
        self.slopes = SparsePattern(np.repeat(self.shares.row, _DEGREE + 1), columns, (len(self.values), size))
        self.penalty_bands = bands_of(self.penalty, self.slopes.bands)
        peaks = start + self.basis.step * (np.arange(size) - (self.basis.degree - 1) / 2)
        self.coefficients = np.interp(peaks, centres, rates)

    def fit(self, days: float, noise: _Noise, iterations: int) -> Floats:
        """Fisher scoring from the present coefficients. Returns the banded Cholesky factor of the precision."""
        for _ in range(iterations):
            mean = self._linearise()
            weights = self._weights(mean, noise.scatter) / noise.scale
            strength = self._strength(days, weights @ mean**2)
            factor = linalg.cholesky_banded(self.slopes.gram(weights) + strength * self.penalty_bands)
            score = self.slopes.transposed @ (weights * (self.values - mean))
            score -= strength * (self.penalty @ self.coefficients)
            step = linalg.lapack.dpbtrs(factor, score)[0]
            self.coefficients = self.coefficients + np.clip(step, -1.5, 1.5)
            if np.abs(step).max() < 1e-4:
                break
        return factor

    def most_likely(self, candidates: Floats) -> tuple[float, _Noise]:
        """The smoothing and the noise with the highest restricted likelihood, for the model linearised here."""
        mean = self._linearise()
        working = self.values - mean + self.slopes.matrix @ self.coefficients
        freedom, rank = max(self.real.sum() - _ORDER, 1), self.differences.shape[0]
        # Every scatter is tried with every candidate at once: `weights` has a column for each scatter.
        weights = np.column_stack([self._weights(mean, scatter) for scatter in _SCATTERS])
        gram, score = self.slopes.gram(weights), self.slopes.transposed @ (weights * working[:, None])
        strengths = self._strength(candidates, (mean**2 @ weights)[:, None])
        coefficients, log_determinants = solve_penalised(gram, self.penalty_bands, strengths, score)
        squares = np.square(working[:, None] - self.slopes.matrix @ coefficients).reshape(-1, *strengths.shape)
        misfit = np.einsum("rs,rsc->sc", weights, squares)
        misfit += strengths * np.square(self.differences @ coefficients).sum(axis=0).reshape(strengths.shape)
        # Whole counts scatter at least as Poisson's law says; other values may be exact.
        scales = np.maximum(misfit / freedom, 1.0 if self.whole else 1e-4 * min(1.0, self.values.max()))
        costs = freedom * np.log(scales) + misfit / scales - np.log(weights[self.real]).sum(axis=0)[:, None]
        costs += log_determinants - rank * np.log(strengths)
        if not np.isfinite(costs).any():
            return float(candidates[0]), _Noise()
        scatter, candidate = np.unravel_index(np.nanargmin(costs), costs.shape)
        return float(candidates[candidate]), _Noise(float(scales[scatter, candidate]), _SCATTERS[scatter])

    def find_weekdays(self, noise: _Noise) -> None:
        """Each weekday's factor, from its reports against the week around them, shrunk by what chance could do."""
        if not len(self.single):
            return
        rows = self.to_rows @ np.exp(self.at_nodes @ self.coefficients)
        # A flexible curve follows part of the pattern itself; its geometric mean over seven days cannot.
        padded = np.pad(np.log(rows), 3, mode="reflect", reflect_type="odd")
        mean = (self.completeness * np.exp(np.convolve(padded, np.ones(7) / 7, "valid")))[self.single_rows]
        weights = self.trust[self.single] * mean / (noise.scale * (1 + noise.scatter * mean))
        day, ratios = self.day[self.single_rows], self.values[self.single] / mean
        information = np.bincount(day, weights, 7) + 1e-9
        factors = np.bincount(day, weights * ratios, 7) / information
        overall = information @ factors / information.sum()
        evidence = information @ np.square(factors - overall)
        factors = overall + (factors - overall) * max(0, 1 - 8 / max(evidence, 1e-9)) * (information > 1e-6)
        self.weekdays = np.maximum(factors / factors.mean(), 1e-3)[self.day]

    def shifts(self, factor: Floats, noise: _Noise, errors: Floats) -> Floats:
        """Coefficients × sources: the fit's response when the rows' log final values are higher by `errors`."""
        mean = self._linearise()
        rows = self.weekdays * self.completeness * (self.to_rows @ np.exp(self.at_nodes @ self.coefficients))
        changes = self.to_reports @ (rows * errors).T
        scores = self.slopes.transposed @ ((self._weights(mean, noise.scatter) / noise.scale)[:, None] * changes)
        return linalg.cho_solve_banded((factor, False), scores) if len(errors) else scores

    def discount_outliers(self, noise: _Noise) -> None:
        mean = self._linearise()
        size = np.square(self.values - mean) / (noise.scale * (mean + noise.scatter * mean**2))
        self.trust = _OUTLIER**2 / np.maximum(size, _OUTLIER**2)

    def _linearise(self) -> Floats:
        """The mean of each report at the present coefficients. `self.slopes` become its slopes in them."""
        rates = np.exp(self.at_nodes @ self.coefficients)
        parts = self.shares.data * (self.weekdays * self.completeness)[self.share_rows] * rates[self.shares.col]
        self.slopes.fill((parts[:, None] * self.share_splines).ravel())
        return np.maximum(np.bincount(self.shares.row, parts, len(self.values)), 1e-100)

    def _weights(self, mean: Floats, scatter: float) -> Floats:
        return self.trust / (mean + np.where(self.real, scatter, 4.0) * mean**2)

    def _strength(self, days: float | Floats, information: Floats) -> Floats:
        """The penalty that smooths over `days`, where data with this `information` in all have their average share."""
        bandwidth = np.asarray(days) / (_WINDOWS_A_BANDWIDTH * self.basis.step)
        return information / self.basis.pieces * bandwidth ** (2 * _ORDER)


def distance_to_reports(reports: Reports, times: Floats) -> Floats:
    """Days from each row to the nearest row that a report covers."""
    covered = times[_runs(reports.first, reports.last - reports.first + 1, len(times)).indices]
    covered = np.unique(covered)
    after = np.clip(np.searchsorted(covered, times), 0, len(covered) - 1)
    return np.minimum(np.abs(covered[after] - times), np.abs(times - covered[np.maximum(after - 1, 0)]))


def _runs(starts: Ints, lengths: Ints, width: int) -> sparse.csr_array:
    """A row of ones for each run of columns."""
    ends = np.concatenate([[0], np.cumsum(lengths)])
    columns = np.arange(ends[-1]) + np.repeat(starts - ends[:-1], lengths)
    return sparse.csr_array((np.ones(len(columns)), columns, ends), shape=(len(starts), width))
