"""Where it is growing now, in words and as a table."""

import math
from collections import Counter
from collections.abc import Callable
from datetime import date

from epicore.analysis.regions.rt import RegionRt
from epicore.analysis.regions.trends import RegionTrend, RegionTrends, Standing
from epicore.analysis.transmission.reports import observation_of, series_label
from epicore.data.names import listing, plural
from epicore.report.numbers import calendar, count, rounded
from epicore.report.tables import Table
from epicore.report.transmission.present import r_figures
from epicore.report.transmission.trend import amount, weekly_change
from epicore.study import Study

STANDINGS: dict[Standing, str] = {
    "growing": "Growing",
    "flat": "Flat",
    "falling": "Falling",
    "unclear": "No clear trend",
    "too_few": "Too few to tell",
    "out_of_date": "No recent data",
    "unread": "No usable data",
}
MOST_NAMED = 3
RT_HEADING = "region,date,rt,rt_lower,rt_upper,status\n"


def ranked(found: RegionTrends) -> list[RegionTrend]:
    """The growing first, by the low end of their range. By the estimate, small and noisy regions would lead."""
    order = list(STANDINGS)
    return sorted(
        found.regions, key=lambda each: (order.index(each.standing), -each.growth.lower if each.growth else math.inf)
    )


def headline(study: Study, found: RegionTrends, label: Callable[[str], str] = str) -> str:
    """`label` gives the name to show for a region."""
    counts, regions = Counter(each.standing for each in found.regions), plural(len(found.regions), "region")
    start = f"{series_label(study, found.output)}, up to {day_words(found, found.latest)}:"
    untold = len(found.regions) - counts["growing"] - counts["flat"] - counts["falling"]
    if untold == len(found.regions):
        return f"{start} no trend can be told in any of the {regions}."
    said = f"{start} clearly growing in none of {regions}."
    if growing := counts["growing"]:
        first = [label(each.name) for each in ranked(found)[: min(growing, MOST_NAMED)]]
        named = "; ".join(first) if any("," in each for each in first) else listing(first)
        named = f", led by {named}" if growing > MOST_NAMED else f" ({named})"
        said = f"{start} growing in {growing:,} of {regions}{named}."
    if others := [f"{each} in {counts[each]:,}" for each in ("flat", "falling") if counts[each]]:
        said += f" The trend is {listing(others)}."
    return said + f" In {untold:,} it cannot be told." * bool(untold)


def method_sentence(study: Study, found: RegionTrends) -> str:
    if found.obstacle:
        about_r = "This model gives no generation time, and so no R."
    elif study.disease and not study.disease.is_known:
        about_r = "The range of R is wide because the disease is not named."
    else:
        about_r = "R assumes this study's generation time everywhere."
    return (
        "Each trend covers the last one to four weeks, with a 95% range, as on the Transmission page. Among many "
        f"regions a few seem to grow by chance, and a change in reporting can look like a trend. {about_r}"
    )


def change_words(region: RegionTrend) -> str:
    """Such as "+12% a week (+3% to +22%)"; empty where there is no growth rate."""
    if (growth := region.growth) is None:
        return ""
    limits = f"{weekly_change(growth.lower)} to {weekly_change(growth.upper)}"
    return f"{limits} a week" if region.standing == "unclear" else f"{weekly_change(growth.rate)} a week ({limits})"


def r_words(study: Study, region: RegionTrend) -> str:
    """The range alone while the disease is not named, since no value within it is then the best."""
    if region.r is None:
        return ""
    value, lower, upper = r_figures(region.r)
    return f"{lower} to {upper}" if study.disease and not study.disease.is_known else f"{value} ({lower} to {upper})"


def week_words(study: Study, found: RegionTrends, region: RegionTrend) -> str:
    if (week := region.week) is None:
        return ""
    is_final, day = week.lower == week.upper, day_words(found, week.end)
    when = "on" if week.summary == "level" else f"in the {'week' if week.days == 7 else f'{week.days:.3g} days'} to"
    value = amount(study, found.output, week.value, is_final)
    if region.per:
        value = f"{rounded(week.value)} per {region.per:,.0f}"
    elif _counts_people(study, found):
        value = f"{week.value:,.0f}" if is_final else count(week.value)
    return f"{'' if is_final else 'About '}{value} {when} {day}"


def day_words(found: RegionTrends, time: float) -> str:
    moment = found.moment(time)
    return calendar(moment) if isinstance(moment, date) else f"day {moment:,.0f}"


def shown_table(study: Study, found: RegionTrends, label: Callable[[str], str] = str) -> Table:
    """For reading and sorting. The change is empty where the trend is not clear."""
    is_count = _counts_people(study, found)
    rows = []
    for each in ranked(found):
        growth, week = each.growth, each.week
        people = each.per or (each.population if is_count else None)
        rows.append(
            [
                label(each.name),
                STANDINGS[each.standing],
                round(_percent(growth.rate)) if growth and each.standing != "unclear" else None,
                f"from {weekly_change(growth.lower)} to {weekly_change(growth.upper)}" if growth else "",
                r_words(study, each),
                None if each.per or not week else round(week.value) if is_count else float(f"{week.value:.3g}"),
                round(1e5 * week.value / people, 1) if week and people else None,
                _note(found, each),
            ]
        )
    columns = ["Region", "Trend", "Change a week, %", "Its 95% range", "R", "Latest week", "Per 100,000", "Note"]
    used = [at for at in range(len(columns)) if any(row[at] not in (None, "") for row in rows)]
    return Table([columns[at] for at in used], [[row[at] for at in used] for row in rows])


def trends_table(found: RegionTrends) -> Table:
    """For other programs. Growth is the exponential rate a day, and limits are 95%. Columns are only ever added."""
    rows = []
    for each in ranked(found):
        growth, r, week = each.growth, each.r, each.week
        rates = (growth.rate, growth.lower, growth.upper) if growth else (None,) * 3
        span = (found.moment(growth.start), found.moment(growth.end)) if growth else (None,) * 2
        reproduction = (r.value, r.lower, r.upper) if r else (None,) * 3
        latest = (week.value, week.lower, week.upper, found.moment(week.end), week.days) if week else (None,) * 5
        rows.append(
            [
                each.name,
                each.standing,
                *rates,
                *span,
                *reproduction,
                *latest,
                each.per,
                each.population,
                _note(found, each),
            ]
        )
    columns = ["region", "trend", "growth", "growth_lower", "growth_upper", "from", "to", "r", "r_lower", "r_upper"]
    columns += [
        "latest",
        "latest_lower",
        "latest_upper",
        "latest_to",
        "latest_days",
        "latest_per",
        "population",
        "note",
    ]
    return Table(columns, rows)


def rt_csv(series: RegionRt, is_dated: bool) -> str:
    """One region's rows under `RT_HEADING`. It spares `Table` its checks of each cell, of which there are millions."""
    name, band = Table([series.name], []).csv().removesuffix("\n"), series.rt
    moments = [date.fromordinal(round(time)) if is_dated else f"{time:.10g}" for time in series.times.tolist()]
    numbers = (
        ",," if math.isnan(value) else f"{value:.4g},{lower:.4g},{upper:.4g}"
        for value, lower, upper in zip(band.value.tolist(), band.lower.tolist(), band.upper.tolist(), strict=True)
    )
    return "".join(
        f"{name},{when},{rt},{word}\n" for when, rt, word in zip(moments, numbers, series.status, strict=True)
    )


def _counts_people(study: Study, found: RegionTrends) -> bool:
    """A rate counts people too, in each region whose population is known."""
    return study.population > 1 and observation_of(study, found.output).unit in ("count", "rate")


def _note(found: RegionTrends, region: RegionTrend) -> str:
    notes, week = [region.note], region.week
    if region.standing == "out_of_date" and region.last is not None:
        notes = [f"Its data end on {day_words(found, region.last)}."]
    elif week and (week.end != found.latest or (week.summary == "total" and week.days != 7)):
        span = "is for" if week.summary == "level" else f"covers the {week.days:.3g} days to"
        notes.append(f"The latest figure {span} {day_words(found, week.end)}.")
    return " ".join(filter(None, notes))


def _percent(rate: float) -> float:
    return 100 * math.expm1(min(7 * rate, 9))
