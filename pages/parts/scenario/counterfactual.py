"""The fit against a world without the measure taken, with sliders for a weaker, stronger, earlier or later response."""

from typing import Any

import streamlit as st

from epicore.analysis.scenario import ScenarioComparison
from epicore.analysis.scenario.compare import LIVE_TOLERANCE
from epicore.analysis.scenario.counterfactual import averted_sources
from epicore.analysis.scenario.draws import draw_options
from epicore.analysis.scenario.responses import ADJUSTED, CHANGE, DISTANCING, Response, without_response
from epicore.analysis.scenario.timing import starts_from_present, with_planning
from epicore.arrays import Floats
from epicore.report.charts import Chart
from epicore.report.scenario import counterfactual as report
from epicore.report.scenario.charts import arm_colours, charted_part
from epicore.report.scenario.words import caveats, draws_words, failure_notes
from epicore.study import Study
from pages.parts.scenario.following import TOLERANCE
from pages.parts.scenario.measure_taken import measure_taken_form
from pages.parts.scenario.state import ScenarioBasis, basis_of, output_picker, show_distrust, show_notes, show_sources
from pages.parts.shell import session
from pages.parts.shell.session import bound
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import download, fold, lead, live, show_chart, show_table
from pages.parts.widgets.follow import Curve, FollowedSliders

MOVED = "counterfactual.what_if."
DAYS = 28  # either way
Moved = tuple[float, float]  # the response's strength, and its delay in days


@live
def counterfactual_explorer(
    study: Study, basis: ScenarioBasis, response: Response, expert: bool = True, height: int = 350
) -> None:
    """The answer, one chart and the sliders. With `expert`, also the tables and the notes."""
    if starts_from_present(study):  # a counterfactual is about the fitted dates
        study = with_planning(study, baseline="fit")
        if not (fitted_basis := basis_of(study)):
            return
        basis = fitted_basis
    answer, (left, right) = st.container(), st.columns([3, 1.25], gap="medium")
    with right:
        strength, delay = _sliders(response, sliders := FollowedSliders[Moved]())
    setting = (study.fingerprint, draw_options(study), response.key, response.start)
    last_setting, earlier = st.session_state.get("counterfactual:last", (None, None))
    earlier = earlier if setting == last_setting else None
    result = without_response(study, response, basis.draws(study), strength, delay, LIVE_TOLERANCE, earlier)
    st.session_state["counterfactual:last"] = (setting, result)
    with left:
        plot = st.container()
        output, log = output_picker(
            study, "counterfactual", report.told_outputs(study)[0], report.needs_log(study, result)
        )
    with answer:
        if trusted := not show_distrust(basis):
            lead(f"{report.headline(study, result, response)} {report.cap_words(study, result, response)}")
    with plot:
        chart = report.chart(study, result, response, output, log, height)
        show_chart(chart, "counterfactual")
    with right, st.container():
        if (strength, delay) != (1, 0):
            if trusted:
                st.info(plain(report.adjusted_words(study, result, response, strength, delay)))
            if note := report.timing_note(response, delay):
                show_notes([note])
            st.button("Reset", icon=":material/undo:", on_click=session.forget, args=[MOVED])
    show_cautions([*failure_notes(result, report.arm_names(study, result, response))])
    if expert:
        if study.has_data and response.key in (DISTANCING, CHANGE):
            measure_taken_form(study)
        _details(study, result, response, output)
    _follow(study, result, response, output, chart, sliders)


def _follow(
    study: Study,
    result: ScenarioComparison,
    response: Response,
    output: str,
    chart: Chart,
    sliders: FollowedSliders[Moved],
) -> None:
    best, shown = result.draws.best_only(), charted_part(study, result)
    unmoved = without_response(study, response, best, tolerance=TOLERANCE)

    def run(moved: Moved) -> Floats:
        found = without_response(study, response, best, *moved, TOLERANCE, unmoved)
        return found.arms[ADJUSTED].outputs[output][0, -len(shown.t) :]

    curve = Curve("counterfactual", chart, "What if", arm_colours(result, output)[ADJUSTED], shown.t)
    context = (study.fingerprint, response.key, response.start, output)
    sliders.follow("counterfactual", [curve], shown.band(ADJUSTED, output)[0], run, context)


def _sliders(response: Response, sliders: FollowedSliders[Moved]) -> Moved:
    st.markdown(plain(f"What if {response.noun} had been different?").replace("What if", "**What if**", 1))
    scaled = "the rate at which people take it up" if response.uptake else "its effect on transmission"
    earliest = -DAYS if response.can_be_earlier else 0
    percent: int = sliders.slider(
        "Weaker or stronger",
        0,
        200,
        lambda moved: (moved / 100, delay),
        step=5,
        format="%d%%",
        help=f"Scales {scaled}. 100% is the baseline.",
        **_moved("strength", 100, 0),
    )
    delay: int = sliders.slider(
        "Earlier or later",
        earliest,
        DAYS,
        lambda days: (percent / 100, days),
        format="%+d days",
        **_moved("delay", 0, earliest),
    )
    return percent / 100, delay


def _moved(name: str, default: int, least: int) -> dict[str, Any]:
    key = MOVED + name
    return bound(f"{key}:{least}", max(session.choice(key, default), least), lambda value: session.choose(key, value))


def _details(study: Study, result: ScenarioComparison, response: Response, output: str) -> None:
    outputs = list(dict.fromkeys([*report.told_outputs(study), output]))
    st.subheader("In total", anchor=False)
    show_table(report.totals_table(study, result, response, outputs))
    show_notes([draws_words(study, result), report.method_words(study, response), *caveats(study, result, outputs)])
    if result.draws.count:
        subject = report.averted_subject(study, response, output)
        show_sources(study, subject, lambda probes: averted_sources(study, response, probes)[output])
    show_chart(report.weekly_chart(study, result, response, output), "weekly")
    with fold("Week by week, in figures", "counterfactual.weeks") as is_open:
        if is_open:
            show_table(report.weekly_table(study, result, response, output))
            download(lambda: report.weekly_figures(study, result, output), "week by week", "weeks")
