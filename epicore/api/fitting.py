"""`fit` and `profile`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from epicore.analysis.fitting import fit as analysis
from epicore.analysis.fitting.ensemble import Ensemble, ensemble
from epicore.analysis.simulation.deterministic import simulate
from epicore.analysis.trust.verdicts import quantity, verdicts
from epicore.api.arguments import public
from epicore.api.display import StudyResult, stills
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, silent
from epicore.report.charts import Chart
from epicore.report.fitting import estimates as words
from epicore.report.fitting.assumed import coverage_sentence, missing_facts
from epicore.report.groups import results as by_group
from epicore.report.overview.estimates import fit_finding, is_sound
from epicore.report.overview.section import Section
from epicore.report.trust.sources import sources_chart
from epicore.report.trust.verdicts import profile_charts, trust_headline, trust_table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(StudyResult, analysis.Fit):
    """Its charts are each series against the fit, its residuals, the compartments, and what R0 rests on."""

    _title = "Fit"
    seed: int = field(kw_only=True)

    def _summary(self) -> Section:
        study = self.study
        return Section(
            fit_finding(study, self, verdicts(study, self)),
            warnings=_cautions(study, self),
            tables=[words.estimates_table(study, self)],
            caveats=[coverage_sentence(study), *self.warnings],
            method=words.search_sentence(study, self),
        )

    def _frame(self) -> "pd.DataFrame":
        judged, frame = verdicts(self.study, self), analysis.Fit.to_frame(self)
        return frame.assign(verdict=[judged[key].word for key in frame.index])

    def _pictures(self) -> str:
        return stills(self._series_charts().values())

    def _charts(self) -> Mapping[str, Chart]:
        study, outputs = self.study, [each.output for each in self.series]
        charts = self._series_charts()
        if study.groups:
            charts = dict(zip(outputs, words.fit_charts(study, self, self._band()), strict=True)) | charts
            charts = {key: charts[key] for key in (*(each.output for each in study.pooled), *outputs)}
            charts["groups"] = by_group.attack_rate_chart(by_group.group_runs(study, self, self._band()))
        charts |= zip((f"residuals of {key}" for key in outputs), words.residual_charts(study, self), strict=True)
        with suppress(ComputationError):
            people = by_group.added_compartments(study, dict(simulate(study, self.values).compartments))
            charts["compartments"] = words.compartment_chart(study, people)
        for key, each in {**self.derived, **self.parameters}.items():
            if each.rests_on and is_sound(self):
                title = f"{quantity(study, key).title}: where the doubt comes from"
                charts[f"doubt in {key}"] = sources_chart(study, each.rests_on, title)
        return charts

    def _series_charts(self) -> dict[str, Chart]:
        """Series by group are added up."""
        study, band = self.study, self._band()
        shown: analysis.Fit = self
        if study.groups:
            shown, band = by_group.narrowed_fit(study, self, band, None, by_group.group_runs(study, self, band))
            study = by_group.narrowed(study, None)
        return dict(zip((each.output for each in shown.series), words.fit_charts(study, shown, band), strict=True))

    def _band(self) -> Ensemble | None:
        if not (is_sound(self) and self.study.free):
            return None
        try:
            band = ensemble(self.study, seed=self.seed)
        except ComputationError:
            return None
        # The band is that of the fit from the usual starts. Other starts may have ended at another optimum.
        usual = analysis.fit(self.study, seed=self.seed).objective
        return band if abs(usual - self.objective) <= 1e-4 * max(abs(usual), 1e-9) else None


@dataclass(frozen=True, eq=False, repr=False)
class Profiles(StudyResult, analysis.Fit):
    """A fit, shown with the reason for each verdict. It has a chart for each quantity."""

    _title = "Profiles"

    def _summary(self) -> Section:
        study, judged = self.study, verdicts(self.study, self)
        return Section(
            trust_headline(study, judged),
            warnings=_cautions(study, self),
            tables=[trust_table(study, self, judged)],
            caveats=[coverage_sentence(study), *self.warnings],
            method="In a profile, noise alone allows the values at which the curve stays under the dashed line.",
        )

    def _frame(self) -> "pd.DataFrame":
        """A row for each point of each profile, beside its quantity's estimate and interval."""
        import pandas as pd

        rows = [
            (key, each.estimate, each.lower, each.upper, *point)
            for key, each in {**self.derived, **self.parameters}.items()
            for point in (zip(each.profile.values, each.profile.statistics, strict=True) if each.profile else ())
        ]
        numbers = ["estimate", "lower", "upper", "value", "statistic"]
        return pd.DataFrame(rows, columns=["quantity", *numbers]).astype(dict.fromkeys(numbers, float))

    def _charts(self) -> Mapping[str, Chart]:
        return profile_charts(self.study, self)


@public
def fit(
    study: Study,
    *,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit the study from `starts` starting points, with a 95% interval and a verdict for each estimate."""
    found = analysis.fit(study, starts=starts, seed=seed, workers=workers, progress=progress)
    return Fit._of(found, study=study, seed=seed)


@public
def profile(study: Study, *, seed: int = 0, workers: int | None = None, progress: Progress = silent) -> Profiles:
    """The profile likelihood of each parameter and of R0, and why each gets its verdict."""
    if not study.has_data:
        raise InputError("A profile needs data, and this study has none. Try noise_study() or structure().")
    return Profiles._of(analysis.fit(study, seed=seed, workers=workers, progress=progress), study=study)


def _cautions(study: Study, result: analysis.Fit) -> list[str]:
    """A sound fit's own warnings are remarks, and stand under its table."""
    own = () if is_sound(result) else result.warnings
    return [*own, *missing_facts(study), words.immunity_caveat(study, result)]
