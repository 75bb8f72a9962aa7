"""`advise`, `noise_study` and `structure`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from epicore.analysis import structure as algebra
from epicore.analysis.noise import monte_carlo
from epicore.analysis.trust import advice
from epicore.analysis.trust.verdicts import quantity
from epicore.api.arguments import plain, public
from epicore.api.display import StudyResult
from epicore.defaults import DEFAULT_REPLICATES, DEFAULT_SURVEY
from epicore.errors import InputError
from epicore.progress import Progress, silent
from epicore.report.charts import BLUE, Chart
from epicore.report.noise import monte_carlo as noise_words
from epicore.report.numbers import listed, with_article
from epicore.report.overview.section import Section
from epicore.report.trust.advice import action, advice_sentence, advice_table
from epicore.report.trust.sources import sources_chart, sources_sentence
from epicore.report.trust.verdicts import structure_notes, structure_table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

_STRUCTURE_SENTENCES = {
    "global": "Perfect data would determine {}.",
    "local": "Perfect data would leave a few separate values of {}.",
    "no": "Not even perfect data would determine {}.",
    "undecided": "The algebra did not settle {}.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Advice(StudyResult, advice.Advice):
    _title = "What would narrow it"

    def _summary(self) -> Section:
        study = self.study
        rests_on = sources_sentence(study, self.now.rests_on, with_article(quantity(study, self.target).title))
        return Section(f"{rests_on} {advice_sentence(study, self)}".strip(), tables=[advice_table(study, self)])

    def _frame(self) -> "pd.DataFrame":
        return advice.Advice.to_frame(self).assign(action=[action(self.study, each) for each in self.options])

    def _charts(self) -> Mapping[str, Chart]:
        return {"doubt": sources_chart(self.study, self.now.rests_on, "Where the doubt comes from")}


@dataclass(frozen=True, eq=False, repr=False)
class NoiseStudy(StudyResult, monte_carlo.NoiseStudy):
    """Its charts are the errors at every level, and the spread of each estimate at the highest level."""

    _title = "Noise study"

    def _summary(self) -> Section:
        published = self.study.file.published if self.kind == "relative" else None
        return Section(
            noise_words.noise_headline(self.study, self),
            tables=[noise_words.are_table(self.study, self)],
            caveats=[f"Published: {published.source} {published.are_note}"] if published and published.are else [],
            method=noise_words.noise_sentence(self),
        )

    def _charts(self) -> Mapping[str, Chart]:
        study, highest = self.study, self.noise.index(max(self.noise))
        spreads = {f"spread of {key}": noise_words.spread_chart(study, self, key, highest) for key in self.truth}
        fans = zip(study.observations, noise_words.fan_charts(study, self, highest), strict=False)
        refits = {f"refits of {each.output}": chart for each, chart in fans}
        return {"errors": noise_words.are_chart(study, self), **spreads, **refits}


@dataclass(frozen=True, eq=False, repr=False)
class Structure(StudyResult, algebra.Structure):
    _title = "Structural identifiability"

    def _summary(self) -> Section:
        found = {**self.derived, **self.verdict, **self.initial}
        sentences = [
            sentence.format(listed(names))
            for verdict, sentence in _STRUCTURE_SENTENCES.items()
            if (names := [key for key in found if found[key] == verdict])
        ]
        return Section(
            " ".join(sentences) or "Every value in this study is assumed, so there is nothing to test.",
            tables=[structure_table(self.study, self)],
            caveats=structure_notes(self),
            method="This is algebra. It uses no counts, so real data may still say too little.",
        )

    def _charts(self) -> Mapping[str, Chart]:
        """The pages have only the table, so this draws the table."""
        rows = structure_table(self.study, self).rows
        chart = Chart("What perfect data would determine", "", x_title="Quantity", height=240)
        chart.points("Verdict", [*self.derived, *self.verdict, *self.initial], [0] * len(rows), BLUE, size=14)
        chart.traces[0]["y"] = [verdict.text for _, verdict, _ in rows]
        order = ["Not identifiable", "Undecided", "Local only", "Global"]
        chart.layout["yaxis"] = {"type": "category", "categoryarray": order, "range": [-0.5, 3.5], "automargin": True}
        chart.layout["xaxis"]["type"] = "category"
        return {"verdicts": chart}


@public
def advise(
    study: Study,
    target: str = "R0",
    *,
    survey: int = DEFAULT_SURVEY,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Advice:
    """Rank what would narrow an estimate most. `survey` is the number of people that a serosurvey would test."""
    return Advice._of(
        advice.advise(study, target, survey=survey, seed=seed, workers=workers, progress=progress), study=study
    )


@public
def noise_study(
    study: Study,
    *,
    levels: Sequence[float] | None = None,
    replicates: int = DEFAULT_REPLICATES,
    kind: monte_carlo.NoiseKind = "relative",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> NoiseStudy:
    """Refit noisy made-up data, and give each estimate's average relative error. `levels` are in percent."""
    chosen = plain(levels)
    if chosen is not None and not (isinstance(chosen, list) and all(isinstance(x, int | float) for x in chosen)):
        raise InputError(f"levels should be a list of percentages, such as [0, 5, 20], not {levels!r:.60}.")
    found = monte_carlo.noise_study(
        study,
        levels=chosen,
        replicates=replicates,
        kind=kind,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    return NoiseStudy._of(found, study=study)


@public
def structure(
    study: Study, *, unknown_initial: bool = False, time_limit: float = 20.0, seed: int = 0, progress: Progress = silent
) -> Structure:
    """Whether perfect data would determine each parameter. `time_limit` is in seconds."""
    found = algebra.structure(
        study, unknown_initial=unknown_initial, time_limit=time_limit, seed=seed, progress=progress
    )
    return Structure._of(found, study=study)
