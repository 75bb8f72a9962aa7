"""A noise study, and its evolution week by week, in words, tables and charts."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from epicore.analysis.fitting.fit import Estimate
from epicore.analysis.noise.evolution import NOISE_LEVEL, Stage
from epicore.analysis.noise.monte_carlo import NoiseStudy
from epicore.analysis.trust.verdicts import quantity, verdicts
from epicore.report.charts import BLUE, GREY, PALETTE, RANGE, Chart, colour_of
from epicore.report.fitting.estimates import axis_title, name_cell
from epicore.report.numbers import listed, moment, rounded
from epicore.report.tables import Cell, Table
from epicore.study import Study

KIND_NAMES = {
    "relative": "A percentage of each count, as in the papers",
    "residual": "As large as the fit's own residuals",
    "poisson": "Poisson: chance alone",
    "negative_binomial": "Negative binomial: chance, plus a percentage",
}
STRONG = 0.8  # a rank correlation that counts as a trade-off


def level_names(noise: NoiseStudy) -> list[str]:
    if noise.kind == "relative":
        return [f"{level:g}% noise" for level in noise.levels]
    stem = {"poisson": "Poisson", "negative_binomial": "Poisson + {:g}%", "residual": "{:g}% of residuals"}[noise.kind]
    return [
        f"{stem.format(level)} (≈ {share:.0f}% noise)" for level, share in zip(noise.levels, noise.noise, strict=True)
    ]


def noise_headline(study: Study, noise: NoiseStudy) -> str:
    """How many estimates stay within the noise, and the one that strays farthest."""
    keys = [key for key, errors in noise.are.items() if np.isfinite(errors).any()]
    level = int(np.argmax(noise.noise))
    if not keys or noise.noise[level] == 0:
        return "With no noise there is nothing to judge. Add a level above 0."
    steady = sum(noise.identifiable[key] for key in noise.are)
    count = f"all {steady}" if steady == len(noise.are) else f"{steady or 'none'} of the {len(noise.are)}"
    worst = max(keys, key=lambda key: np.nan_to_num(noise.are[key][level]))
    return (
        f"The error stays within the noise in the data for {count} estimates. The least steady is "
        f"“{_name(study, worst)}”, which {rounded(noise.noise[level], 2)}% noise moves by "
        f"{_percent(noise.are[worst][level])} on average."
    )


def noise_sentence(noise: NoiseStudy) -> str:
    total, failed = noise.replicates * len(noise.levels), sum(noise.failed)
    ending = f"{failed:,} did not converge and are left out of the averages" if failed else "all converged"
    return f"{total:,} made-up data sets were refitted; {ending}."


def are_table(study: Study, noise: NoiseStudy) -> Table:
    """Average relative errors, with any published ones beneath ours."""
    published = study.file.published if noise.kind == "relative" else None
    rows: list[list[Cell | str]] = []
    for key, errors in noise.are.items():
        theirs = dict(zip(published.are_levels, published.are.get(key, ()), strict=False)) if published else {}
        cells = [
            Cell(_percent(error), f"published {theirs[level]:g}%" if level in theirs and level else "")
            if noise.truth[key] and np.isfinite(noise.truth[key])
            else Cell("–", f"off by {rounded(_mean_error(noise, key, at), 2)}")
            for at, (level, error) in enumerate(zip(noise.levels, errors, strict=True))
        ]
        answer = Cell(
            "Yes" if noise.identifiable[key] else "No",
            _caveat(study, noise, key),
            "good" if noise.identifiable[key] else "poor",
        )
        rows.append([name_cell(study, key), *cells, answer])
    rows.append(["Refits that failed", *(f"{count:,} of {noise.replicates:,}" for count in noise.failed), ""])
    return Table(["Average error of", *level_names(noise), "Identifiable"], rows)


def _name(study: Study, key: str) -> str:
    return quantity(study, key).title


def _axis(study: Study, key: str) -> str:
    unit = {"date": "day of the study", "share": ""}.get(quantity(study, key).unit, quantity(study, key).unit)
    return f"{_name(study, key)} ({unit})" if unit else _name(study, key)


def _reach(estimate: Estimate) -> tuple[float, float]:
    least, most = estimate.profile.reach if estimate.profile else (estimate.estimate,) * 2
    return least if estimate.lower is None else estimate.lower, most if estimate.upper is None else estimate.upper


def _percent(error: float) -> str:
    if error > 1000:
        return "over 1,000%"
    return "–" if np.isnan(error) else "0%" if error < 0.005 else f"{rounded(error)}%"


def _mean_error(noise: NoiseStudy, key: str, level: int) -> float:
    known = noise.estimates[key][level][np.isfinite(noise.estimates[key][level])]
    return float(np.abs(known - noise.truth[key]).mean()) if len(known) else np.nan


def _caveat(study: Study, noise: NoiseStudy, key: str) -> str:
    if key in noise.structurally_flat:
        return "not even with perfect data"
    if noise.truth[key] == 0:
        return "its true value is 0"
    if quantity(study, key).unit == "date":
        return "relative to the days since the start"
    return "on a bound, which flatters it" if quantity(study, key).on_bound(noise.truth[key]) else ""


def are_chart(study: Study, noise: NoiseStudy) -> Chart:
    chart = Chart("Error against noise", "Average error, %", x_title="Noise in the data, %", log=True, height=380)
    shares = np.array(noise.noise)
    order = np.argsort(shares)[np.sort(shares) > 0]
    span = shares[order][[0, -1]] * (0.8, 1.25) if len(order) else np.array([1.0, 20.0])
    chart.line("Error = noise", span, span, GREY, dash="dash")
    for position, (key, errors) in enumerate(noise.are.items()):
        if np.isfinite(errors).any():
            dash = ("solid", "dot", "dashdot")[position // len(PALETTE) % 3]
            chart.line(
                _name(study, key),
                shares[order],
                errors[order],
                PALETTE[position % len(PALETTE)],
                dash=dash,
                mode="lines+markers",
            )
    drawn = np.concatenate([each["y"] for each in chart.traces])
    if np.nanmax(drawn) < 1000 * np.nanmin(drawn):  # or Plotly would label 1 to 9, on top of each other
        chart.layout["yaxis"]["dtick"] = "D2"
    chart.layout["xaxis"] |= {"type": "log", "tickvals": np.round(shares[order], 1).tolist()}
    return chart


def spread_chart(study: Study, noise: NoiseStudy, key: str, level: int) -> Chart:
    """The axis is the same at every level, so that the estimates are seen to spread."""
    values = noise.estimates[key][level]
    values = values[np.isfinite(values)]
    chart = Chart("Where the refits put it", "Refits", x_title=_axis(study, key), height=280)
    if len(values):
        # The farthest hundredth on each side joins the end bars, so that one wild refit cannot flatten the rest.
        low, high = np.nanquantile(noise.estimates[key][int(np.argmax(noise.noise))], [0.01, 0.99])
        low, high = (low, high) if np.isfinite(high - low) else np.quantile(values, [0.01, 0.99])
        pad = max(1e-6 * abs(high), 1e-12)
        counts, edges = np.histogram(np.clip(values, low, high), 40, (low - pad, high + pad))
        chart.bars("Refits", (edges[:-1] + edges[1:]) / 2, counts, BLUE)
        chart.y_range(0, 1.2 * counts.max())  # room for the note
    return chart.marker(noise.truth[key], "True value") if np.isfinite(noise.truth[key]) else chart


def trade_offs(study: Study, noise: NoiseStudy, level: int) -> list[tuple[str, str, float]]:
    """Pairs of parameters by the strength of their rank correlation."""
    from scipy.stats import rankdata

    columns = {key: noise.estimates[key][level][np.isfinite(noise.estimates[key][level])] for key in study.free}
    ranks = {key: rankdata(values) for key, values in columns.items() if len(values) > 2 and np.ptp(values) > 0}
    pairs = [(a, b, float(np.corrcoef(ranks[a], ranks[b])[0, 1])) for a, b in combinations(ranks, 2)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def trade_off_sentence(study: Study, pairs: Sequence[tuple[str, str, float]]) -> str:
    strong = [(a, b) for a, b, value in pairs if abs(value) >= STRONG]
    if not strong:
        return "No two parameters trade off strongly."
    first, second = (_name(study, key) for key in strong[0])
    more = {0: "", 1: " So does one more pair."}.get(len(strong) - 1, f" So do {len(strong) - 1} more pairs.")
    return f"“{first}” and “{second}” trade off: a change in one can make up for a change in the other.{more}"


def pair_chart(study: Study, noise: NoiseStudy, a: str, b: str, level: int) -> Chart:
    chart = Chart("How two estimates move together", _axis(study, b), x_title=_axis(study, a), height=280)
    chart.points(
        "Refits", noise.estimates[a][level, :1000], noise.estimates[b][level, :1000], BLUE, size=4, opacity=0.5
    )
    chart.points("True values", [noise.truth[a]], [noise.truth[b]], PALETTE[1], size=12)
    chart.layout["yaxis"]["rangemode"] = "normal"
    return chart


def fan_charts(study: Study, noise: NoiseStudy, level: int) -> list[Chart]:
    t = study.timeline.times
    return [
        Chart(
            f"Refitted curves: {study.model.label(each.output).lower()}",
            axis_title(study, each.output),
            study.timeline,
            height=280,
        )
        .fan("Refits", t, noise.curves[level, :, :, column], colour_of(each.output))
        .line("Truth", t, noise.mean[:, column], GREY, dash="dash")
        for column, each in enumerate(study.observations)
    ]


def evolution_table(study: Study, stages: Sequence[Stage]) -> Table:
    """A row a week: each estimate with its verdict, or where there are no data, its error under noise."""
    keys = list(next((stage.are for stage in stages if stage.are), {}))
    rows = []
    for stage in stages:
        failed = f"; {stage.failed} refits failed" if stage.failed else ""
        row = [Cell(moment(study.timeline, stage.t), f"{stage.phase} the peak{failed}")]
        if stage.are is None or stage.identifiable is None:
            rows.append([*row, Cell("No result", stage.problem), *[Cell("")] * (len(keys) - 1)])
            continue
        judged = verdicts(study, stage.fit)
        for key in keys:
            error = f"ARE {_percent(stage.are.get(key, np.nan))}"
            if stage.fit:
                value = {**stage.fit.derived, **stage.fit.parameters}[key].estimate
                shown = moment(study.timeline, value) if quantity(study, key).unit == "date" else rounded(value)
                row.append(Cell(judged[key].word, f"{shown}; {error}", judged[key].tone))
            else:
                known = stage.identifiable.get(key, False)
                row.append(Cell("Yes" if known else "No", error, "good" if known else "poor"))
        rows.append(row)
    return Table(["Data up to", *(keys or [""])], rows)


def evolution_sentence(study: Study, stages: Sequence[Stage]) -> str:
    counts = {}
    for stage in stages:
        if stage.identifiable:
            judged = verdicts(study, stage.fit)
            counts[stage.phase] = sum(
                judged[key].usable if stage.fit else stage.identifiable[key] for key in study.free
            )
    parts = [f"{count} {phase} the peak" for phase, count in counts.items()]
    story = f"Of {len(study.free)} fitted values, the data support {listed(parts)}. " if parts else ""
    return f"{story}ARE is the average error under {NOISE_LEVEL:g}% noise."


def evolution_chart(study: Study, stages: Sequence[Stage], key: str) -> Chart:
    """Bands end where the search for an open interval's end did."""
    known = [(stage.t, {**stage.fit.derived, **stage.fit.parameters}[key]) for stage in stages if stage.fit]
    t, best = [t for t, _ in known], np.array([each.estimate for _, each in known])
    lower, upper = np.array([_reach(each) for _, each in known]).T
    unit = quantity(study, key).unit
    chart = Chart(
        f"{quantity(study, key).title}, as the weeks arrive", "Day" if unit == "date" else unit or key, study.timeline
    )
    chart.band(RANGE, t, lower, upper, BLUE).line("Best fit", t, best, BLUE, mode="lines+markers")
    if np.isfinite(best).all() and upper.max() > 4 * best.max() > 0:
        chart.y_range(min(0.0, best.min()), 4 * best.max())
    return chart
