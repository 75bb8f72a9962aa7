"""`scenarios` and `counterfactual`, and the what-if of `transmission`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from epicore.analysis.fitting.fit import fit
from epicore.analysis.scenario import ScenarioComparison, results
from epicore.analysis.scenario import counterfactual as analysis
from epicore.analysis.scenario.draws import Rates
from epicore.analysis.scenario.suggest import main_output
from epicore.analysis.scenario.timing import starts_from_present, with_planning
from epicore.analysis.scenario.transmission_change import TransmissionChange
from epicore.api.arguments import public
from epicore.api.display import StudyResult, stills
from epicore.progress import Progress, silent
from epicore.report.charts import Chart
from epicore.report.overview.measures import counterfactual_findings, scenarios_findings
from epicore.report.overview.section import Section
from epicore.report.scenario import counterfactual as without
from epicore.report.scenario.charts import comparison_chart
from epicore.report.scenario.compare import leading_scenario
from epicore.report.scenario.groups import groups_chart
from epicore.report.scenario.small_outbreak import single_runs_chart, size_chart
from epicore.report.scenario.transmission_change import change_chart, change_sentence
from epicore.report.scenario.words import caveats, distrust, draws_words, failure_notes
from epicore.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(StudyResult, ScenarioComparison):
    """It has a chart for each output, and more for groups and for a small outbreak."""

    _title = "What if we act differently"
    distrust: str | None = field(kw_only=True)  # why no figure can be quoted, where the fit beneath them is not sound

    def _summary(self) -> Section:
        if self.distrust:
            return Section(self.distrust)
        study, output = self.study, main_output(self.study)
        shares = self.rests_on[leading_scenario(self.from_today(), output)][output]
        return scenarios_findings(study, self.from_today(), study.file.scenario, output, shares, self.chance)

    def _pictures(self) -> str:
        return stills(self._summary().charts)

    def _charts(self) -> Mapping[str, Chart]:
        study, shown, output = self.study, self.from_today(), main_output(self.study)
        charts = {key: comparison_chart(study, shown, key) for key in (output, *study.model.outputs)}
        if study.groups:
            charts["groups"] = groups_chart(study, shown, output)
        if self.chance:
            charts["size"] = size_chart(shown, self.chance, output)
            charts["runs"] = single_runs_chart(study, shown, self.chance, output, leading_scenario(shown, output))
        return charts


@dataclass(frozen=True, eq=False, repr=False)
class Counterfactual(StudyResult, analysis.Counterfactual):
    """It has a chart for each output."""

    _title = "What measures achieved"
    distrust: str | None = field(kw_only=True)

    def _summary(self) -> Section:
        if self.distrust:
            return Section(self.distrust)
        study = with_planning(self.study, baseline="fit")
        shares = self.rests_on[without.told_outputs(study)[0]]
        return counterfactual_findings(study, self.comparison, self.response, shares)

    def _pictures(self) -> str:
        return stills(self._summary().charts)

    def _charts(self) -> Mapping[str, Chart]:
        study = with_planning(self.study, baseline="fit")
        log, outputs = without.needs_log(study, self.comparison), (*without.told_outputs(study), *self.averted)
        return {key: without.chart(study, self.comparison, self.response, key, log) for key in outputs}


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(StudyResult, ScenarioComparison):
    _title = "What if"
    change: TransmissionChange = field(kw_only=True)
    output: str = field(kw_only=True)

    def _summary(self) -> Section:
        return Section(
            change_sentence(self.study, self, self.output, self.change),
            warnings=failure_notes(self),
            caveats=caveats(self.study, self, [self.output]),
            method=draws_words(self.study, self),
        )

    def _charts(self) -> Mapping[str, Chart]:
        return {"what if": change_chart(self.study, self, self.output, self.change)}


@public
def scenarios(
    study: Study,
    *,
    days_ahead: float = 0,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Scenarios:
    """Compare the study's scenarios with its baseline, up to `days_ahead` past the end of the data."""
    found = results.scenarios(study, days_ahead=days_ahead, draws=draws, seed=seed, workers=workers, progress=progress)
    doubt = None if starts_from_present(study) else _distrust(study, seed, workers)
    return Scenarios._of(found, study=study, distrust=doubt)


@public
def counterfactual(
    study: Study,
    *,
    remove: str | None = None,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Counterfactual:
    """What would have happened without the measure taken. `remove` names a flow, such as "vaccination", instead."""
    found = analysis.counterfactual(study, response=remove, draws=draws, seed=seed, workers=workers, progress=progress)
    return Counterfactual._of(found, study=study, distrust=_distrust(study, seed, workers))


def what_if(
    study: Study, change: TransmissionChange, output: str, rates: Rates, seed: int, workers: int | None
) -> WhatIf:
    found = results.what_if(study, change, output=output, rates=rates, seed=seed, workers=workers)
    return WhatIf._of(found, study=with_planning(study, baseline="present"), change=change, output=output)


def _distrust(study: Study, seed: int, workers: int | None) -> str | None:
    return distrust(fit(study, seed=seed, workers=workers)) if study.has_data else None
