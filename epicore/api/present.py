"""`nowcast` and `transmission`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from epicore.analysis.nowcast import estimate as late_reports
from epicore.analysis.scenario.transmission_change import TransmissionChange, doses_of
from epicore.analysis.transmission import estimate
from epicore.analysis.transmission.assumptions import Rates
from epicore.api.arguments import When, moment, public
from epicore.api.display import StudyResult, stills
from epicore.api.frames import Data, source_of
from epicore.api.scenarios import WhatIf, what_if
from epicore.data import read_dataset
from epicore.errors import InputError
from epicore.progress import Progress, silent
from epicore.report.charts import Chart
from epicore.report.nowcast import late_reports as nowcast_words
from epicore.report.overview.glance import present_figures
from epicore.report.overview.section import Section
from epicore.report.transmission import words
from epicore.report.transmission.charts import beta_chart, forward_chart, rt_chart
from epicore.report.transmission.present import account, present_chart
from epicore.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast(StudyResult, late_reports.Nowcast):
    _title = "Nowcast"

    def _summary(self) -> Section:
        return Section(
            nowcast_words.nowcast_sentence(self.study, self),
            tables=[nowcast_words.nowcast_table(self.study, self)],
            method=nowcast_words.method_sentence(self.study, self),
        )

    def _charts(self) -> Mapping[str, Chart]:
        return {"nowcast": nowcast_words.nowcast_chart(self.study, self)}


@dataclass(frozen=True, eq=False, repr=False)
class Transmission(StudyResult, estimate.Transmission):
    """Its charts are R(t), the counts with their trend, β(t), and the model run under that β(t)."""

    _title = "What is happening now"
    what_if: WhatIf | None = field(kw_only=True)  # where a change was asked for

    def _summary(self) -> Section:
        study, changed = self.study, self.what_if._summary() if self.what_if else Section("")
        return Section(
            f"{account(study, self.present)} {changed.finding}".strip(),
            warnings=[*words.warnings(study, self), *changed.warnings],
            figures=present_figures(study, self.present),
            caveats=[*words.notes(study, self), *changed.caveats],
            method=f"Smoothed over about {self.smoothing:.0f} days. {words.assumptions_sentence(study, self)}",
        )

    def _pictures(self) -> str:
        charts = self._charts()
        return stills(charts[key] for key in ("counts", "rt", "what if") if key in charts)

    def _charts(self) -> Mapping[str, Chart]:
        study = self.study
        return {
            "rt": rt_chart(study, self),
            "counts": present_chart(study, self.present.trend),
            "beta": beta_chart(study, self),
            "forward": forward_chart(study, self),
            **(self.what_if._charts() if self.what_if else {}),
        }


@public
def nowcast(
    study: Study,
    *,
    series: str | None = None,
    as_of: When | None = None,
    seed: int = 0,
    draws: int = late_reports.DRAWS,
) -> Nowcast:
    """Each row's count once all reports are in, at the file's last row or as it was known on the day `as_of`."""
    found = late_reports.nowcast(study, output=series, as_of=moment(as_of, "as_of"), seed=seed, draws=draws)
    return Nowcast._of(found, study=study)


@public
def transmission(
    study: Study,
    *,
    series: str | None = None,
    as_of: When | None = None,
    smoothing: float | None = None,
    rates: Rates = "auto",
    start: When | None = None,
    hold: bool = False,
    scale: float = 1.0,
    vaccinate: float = 0.0,
    doses: str | None = None,
    doses_file: "Data | None" = None,
    efficacy: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Transmission:
    """The trend, R(t) and β(t), up to the file's last row or as known on `as_of`. `smoothing` is in days.

    The other options ask what would have happened had β been held as it was on `start`, or scaled from then on, or had
    a share been vaccinated each day. `doses` names a column of doses, in the study's data or in `doses_file`.
    """
    day, since, is_dated = moment(as_of, "as_of"), moment(start, "start"), hold or scale != 1 or vaccinate != 0
    if is_dated != (since is not None):
        raise InputError("start goes with hold, scale or vaccinate. Give the date and the change together.")
    if doses_file is not None and not doses:
        raise InputError("Name the column of doses_file with doses.")
    if (is_dated or doses) and day is not None:
        raise InputError("A what-if starts from the whole file, so it cannot be combined with as_of.")
    found = estimate.transmission(
        study, output=series, as_of=day, smoothing=smoothing, rates=rates, seed=seed, workers=workers, progress=progress
    )
    changed = None
    if is_dated or doses:
        dataset = study.dataset if doses_file is None else read_dataset(source_of(doses_file))
        given = doses_of(study, dataset, doses) if doses and dataset else None
        t = 0.0 if since is None else study.timeline.time_of(since)
        change = TransmissionChange(t, hold, scale, vaccinate, given, efficacy)
        changed = what_if(study, change, found.output, rates, seed, workers)
    return Transmission._of(found, study=study, what_if=changed)
