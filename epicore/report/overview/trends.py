"""What the counts are doing now, and what the next weeks hold. Neither needs the fit to be sound."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from epicore.analysis.fitting.fit import fit
from epicore.analysis.forecast.backtest import Outlook, outlook
from epicore.analysis.forecast.predict import MAX_WEEKS, check_weeks
from epicore.analysis.transmission.estimate import transmission
from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.present import present
from epicore.analysis.transmission.trend import trend
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, part_of
from epicore.report.forecast import outlook as forecast_report
from epicore.report.overview.glance import forecast_figure, glance_chart, present_figures
from epicore.report.overview.section import Section, Settings
from epicore.report.transmission import words as report
from epicore.report.transmission.charts import rt_chart
from epicore.report.transmission.present import account, present_chart, present_warnings
from epicore.study import Study

NO_COUNTS = "This is worked out from counts, and the study has none."


def transmission_section(study: Study, settings: Settings, progress: Progress) -> Section:
    if not study.has_data:
        return Section.absent(NO_COUNTS)
    options: dict[str, Any] = {"output": settings.series, "as_of": settings.as_of, "rates": settings.rates}
    now = present(study, **options, progress=part_of(progress, 0, 0.4))
    finding, warnings, counts = account(study, now), present_warnings(now), present_chart(study, now.trend)
    method = f"The trend is the slope of the counts, smoothed over {now.trend.curve.days:.0f} days."
    figures, glance = present_figures(study, now), glance_chart(study, now.trend, None)
    if now.obstacle:
        return Section(
            finding, warnings, [counts], caveats=[now.obstacle], method=method, figures=figures, glance=glance
        )
    result, fitted = (
        transmission(study, **options, smoothing=settings.smoothing, progress=part_of(progress, 0.4, 0.6)),
        None,
    )
    with suppress(InputError, ComputationError):  # the fit's own section says why it failed
        fitted = fit(study, progress=part_of(progress, 0.6, 1))
    start = report.start_sentence(study, result, fitted) if fitted else ""
    return Section(
        finding,
        warnings,
        [counts, rt_chart(study, result, fitted=fitted)],
        caveats=[
            *[start] * bool(start),
            *report.notes(study, result),
        ],
        method=f"{method} R follows from it by the renewal equation. {report.assumptions_sentence(study, result)}",
        figures=figures,
        glance=glance,
    )


def forecast_section(study: Study, settings: Settings, progress: Progress) -> Section:
    if not study.has_data:
        return Section.absent(NO_COUNTS)
    check_weeks(settings.weeks)
    options: dict[str, Any] = {"as_of": settings.as_of, "method": settings.method}
    options |= {"weeks": MAX_WEEKS, "output": closest_series(study, settings.series)}
    found = outlook(study, **options, progress=progress).first(settings.weeks)
    result, glance = found.forecast, None
    with suppress(InputError):  # a forecast needs fewer rows than a trend
        glance = glance_chart(study, trend(study, output=result.output, as_of=settings.as_of), result)
    return replace(forecast_findings(study, found), glance=glance)


def forecast_findings(study: Study, found: Outlook) -> Section:
    result = found.forecast
    notes = [each for each in forecast_report.forecast_notes(result) if each != result.doubt]
    return Section(
        forecast_report.forecast_headline(study, found),
        warnings=[*filter(None, [result.doubt])],
        charts=[forecast_report.forecast_chart(study, result)],
        tables=[forecast_report.forecast_table(study, result)],
        caveats=[forecast_report.record_sentence(found.record), *notes],
        method=forecast_report.method_sentence(result),
        figures=[forecast_figure(study, found)],
    )
