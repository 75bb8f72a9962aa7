"""`trends` and `batch`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from epicore.analysis.regions import Batch, batch_of, fit_regions, load_batch, prepare_regions
from epicore.analysis.regions.rt import RegionRt, region_trends_with_rt
from epicore.analysis.regions.trends import RegionTrends, region_trends
from epicore.api.arguments import When, by_name, moment, public
from epicore.api.display import Result, StudyResult, frame_of
from epicore.api.fitting import Fit
from epicore.api.frames import Data, source_of
from epicore.data import read_populations
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, part_of, silent
from epicore.report.charts import BLUE, GREY, RED, Chart, literal
from epicore.report.overview.section import Section
from epicore.report.regions import summary as comparison
from epicore.report.regions import trends as words
from epicore.report.regions.pictures import region_map
from epicore.report.regions.places import CREDITS, Atlas, find_atlas
from epicore.report.tables import Table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

Populations: TypeAlias = "Mapping[str, float] | Data"

MAP_STYLE = """
.epi-result ul.epi-legend { display: flex; flex-wrap: wrap; gap: 0 1.1em; padding: 0 !important; list-style: none; }
.epi-result .epi-swatch { display: inline-block; width: .8em; height: .8em; margin-right: .4em; }
.epi-result .epi-map { display: block; width: 100%; max-height: 24rem; }
.epi-result .epi-map * { stroke: #8889; stroke-width: .5px; vector-effect: non-scaling-stroke; }
.epi-result .epi-borders { fill: none; }
"""


@dataclass(frozen=True, eq=False, repr=False)
class Trends(StudyResult, RegionTrends):
    _title = "Where it is growing"
    rt: "pd.DataFrame | None" = field(kw_only=True)  # a row for each region and date, where it was asked for

    def _summary(self) -> Section:
        label = atlas.label if (atlas := self._atlas()) else str
        shown = words.shown_table(self.study, self, label)
        rows = [[_number_text(cell) for cell in row] for row in shown.rows]
        return Section(
            words.headline(self.study, self, label),
            tables=[Table(shown.columns, rows)],
            method=words.method_sentence(self.study, self),
        )

    def _frame(self) -> "pd.DataFrame":
        return frame_of(words.trends_table(self))

    def _atlas(self) -> Atlas | None:
        assert self.study.file.data
        within = tuple(map(str, self.study.file.data.where.values()))
        return find_atlas(tuple(each.name for each in self.regions), within)

    def _pictures(self) -> str:
        if (atlas := self._atlas()) is None:
            return ""
        picture = region_map(self.study, self, atlas, words.headline(self.study, self, atlas.label))
        return f'<style>{MAP_STYLE}</style>{picture}<p class="epi-note">Outlines: {literal(CREDITS[atlas.name])}.</p>'

    def _charts(self) -> Mapping[str, Chart]:
        """The pages' map is not a Plotly figure, so this draws the table's column of changes."""
        known = [(each, each.growth) for each in words.ranked(self) if each.growth][: comparison.MOST_CHARTED]
        if not known:
            return {}
        chart = Chart("Change a week, with 95% ranges", "Percent a week", x_title="Region", height=380)
        for standing in dict.fromkeys(each.standing for each, _ in known):
            alike = {each.name: (g.rate, g.lower, g.upper) for each, g in known if each.standing == standing}
            value, lower, upper = 100 * np.expm1(np.minimum(7 * np.array(list(alike.values())), 9)).T
            colour = {"growing": RED, "falling": BLUE}.get(standing, GREY)
            chart.points(words.STANDINGS[standing], list(alike), value, colour, size=7).whiskers(lower, upper)
        chart.layout["xaxis"] = {"type": "category", "automargin": True, "dtick": 1, "tickangle": -60}
        return {"change": chart.level(0)}


@dataclass(frozen=True, eq=False, repr=False)
class RegionFits(Result):
    """It has a chart for each quantity, which compares the regions."""

    _title = "Every region's fit"
    fits: Mapping[str, Fit]  # by region, where there is one
    summaries: tuple[comparison.Summary, ...]  # of every region, with the reason where it has no fit
    plan: Batch

    def _summary(self) -> Section:
        key, label = next(iter(comparison.quantity_labels(self.summaries).items()), ("", "Estimate"))
        rows = [[row[0], row[2], row[3], row[-1]] for row in comparison.comparison_table(self.summaries, key).rows]
        return Section(
            comparison.headline(self.summaries, key),
            warnings=comparison.cautions(self.plan, self.summaries),
            tables=[Table(["Region", label, "Verdict", "Why"], rows)],
            method="The intervals do not allow for differences between regions in testing and reporting.",
        )

    def _frame(self) -> "pd.DataFrame":
        """A row for each region and quantity, or one for a region that was not fitted."""
        import pandas as pd

        frame = frame_of(comparison.tidy_table(self.summaries))
        dated = [key for key in ("start", "end", "date") if not pd.api.types.is_numeric_dtype(frame[key])]
        return frame.assign(**{key: pd.to_datetime(frame[key]) for key in dated})

    def _charts(self) -> Mapping[str, Chart]:
        keys = comparison.quantity_labels(self.summaries)
        return {key: chart for key in keys if (chart := comparison.comparison_chart(self.summaries, key))}


@public
def trends(
    study: Study,
    *,
    series: str | None = None,
    as_of: When | None = None,
    populations: "Populations | None" = None,
    rt: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Trends:
    """The trend and R of every region in the study's file. `populations` is by region: a dict, a table or its path.

    With `rt`, the result's `rt` is a DataFrame of every region's R(t).
    """
    options: dict[str, Any] = {"output": series, "as_of": moment(as_of, "as_of"), "populations": _sizes(populations)}
    if not rt:
        return Trends._of(region_trends(study, **options, seed=seed, progress=progress), study=study, rt=None)
    curves: list[RegionRt] = []
    found = region_trends_with_rt(study, curves.append, **options, seed=seed, progress=progress)
    return Trends._of(found, study=study, rt=_rt_frame(found, curves))


@public
def batch(
    study: Study | str | os.PathLike[str],
    *,
    populations: "Populations | None" = None,
    waves: bool = False,
    scale_initial: bool = False,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> RegionFits:
    """Fit the study to every region in its file, or with `waves` to each region's own wave in the study's dates.

    A study file that names no region cannot be loaded by itself, so its path may stand for the study.
    """
    options: dict[str, Any] = {"populations": _sizes(populations), "waves": waves, "scale_initial": scale_initial}
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(f"The first argument should be a study or a study file's path, not a {type(study).__name__}.")
    plan = batch_of(study, **options) if isinstance(study, Study) else load_batch(os.fspath(study), **options)
    regions, fits, summaries = prepare_regions(plan, part_of(progress, 0, 0.1)), {}, {}
    options = {"starts": starts, "seed": seed, "workers": workers, "scheduler": scheduler}
    for region, found in fit_regions(regions, **options, progress=part_of(progress, 0.1, 1)):
        summaries[region.name] = comparison.summarise(region, found)
        if found and region.study:
            fits[region.name] = Fit._of(found, study=region.study, seed=seed)
    if not fits:
        raise ComputationError(f"No region could be fitted. For {regions[0].name}: {summaries[regions[0].name].note}")
    in_order = {each.name: fits[each.name] for each in regions if each.name in fits}
    return RegionFits(in_order, tuple(summaries[each.name] for each in regions), plan)


def _rt_frame(found: RegionTrends, curves: list[RegionRt]) -> "pd.DataFrame":
    rows = [
        (each.name, found.moment(time), *numbers)
        for each in curves
        for time, *numbers in zip(each.times, each.rt.value, each.rt.lower, each.rt.upper, each.status, strict=True)
    ]
    return frame_of(
        Table(["region", "date" if found.is_dated else "day", "rt", "rt_lower", "rt_upper", "status"], rows)
    )


def _sizes(populations: "Populations | None") -> dict[str, float]:
    if populations is None:
        return {}
    if not isinstance(populations, Mapping) and getattr(populations, "ndim", None) != 1:
        return read_populations(source_of(populations))
    sizes = by_name(populations, "populations")
    if empty := [name for name, size in sizes.items() if size <= 0]:
        raise InputError(f"The population of {empty[0]} should be above 0.")
    return sizes


def _number_text(cell: Any) -> Any:
    """The pages' grid formats the numbers of this table itself."""
    return "" if cell is None else f"{cell:,}".replace("-", "−") if isinstance(cell, int | float) else cell
