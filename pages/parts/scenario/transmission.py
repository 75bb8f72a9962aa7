"""Holding or scaling transmission, or vaccinating on top of it, as a scenario on the present baseline."""

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from epicore.analysis.scenario import BASELINE, Draws, Scenario, compare, projected_times
from epicore.analysis.scenario.compare import LIVE_TOLERANCE
from epicore.analysis.scenario.draws import Rates, study_draws
from epicore.analysis.scenario.roles import own_vaccine
from epicore.analysis.scenario.timing import with_planning
from epicore.analysis.scenario.transmission_change import WHAT_IF, Doses, TransmissionChange, doses_of
from epicore.arrays import Floats
from epicore.data import Source, read_dataset
from epicore.report.scenario import transmission_change as report
from epicore.report.scenario.charts import arm_colours
from epicore.report.scenario.compare import outcomes_table, span_words
from epicore.report.scenario.words import baseline_notes, draws_words, failure_notes, population_note
from epicore.study import Study
from pages.parts.scenario.following import follow_best_run
from pages.parts.scenario.measure_sliders import Update
from pages.parts.scenario.state import show_notes, show_outcomes
from pages.parts.shell import session
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import guarded, lead, live, show_chart
from pages.parts.widgets.follow import FollowedSliders

SCALE, HOLD, RATE, DOSES = CHANGES = ("Scale β", "Hold β", "Vaccinate at a set rate", "Vaccinate from doses")
USUAL_DAYS_BACK = 140  # at most, for the first date on offer
UNCHANGED_BEHAVIOUR = (
    "People are taken to behave as they did, whatever the counts. "
    "Vaccination is on top of any that really happened, which transmission already reflects."
)


def what_if_section(study: Study, output: str, rates: Rates = "auto") -> None:
    """`output` is the series that transmission follows, and `rates` is where the model's other rates come from."""
    study = with_planning(study, baseline="present")
    # The first series is the default, and then the Interventions page shares these draws.
    tracked = None if output == study.pooled[0].output else output
    with st.container(), guarded():
        if draws := computed(study_draws, study, output=tracked, rates=rates, label="Following the counts"):
            _explorer(study, output, draws)


@live
def _explorer(study: Study, output: str, draws: Draws) -> None:
    answer = st.container()
    left, right = st.columns([3, 1.15], gap="medium")
    with right:
        change = _change(study, sliders := FollowedSliders[Update]())
        weeks = st.slider("Weeks past the data", 0, 26, **session.kept("transmission.ahead", 0))
    if change is None:
        left.info("Choose the column that holds the doses, from this study's data or from a file of your own.")
        return
    times = projected_times(study, 7 * weeks)
    # The baseline stays the same while a slider moves.
    last_draws, last_weeks, known = st.session_state.get("transmission:baseline", (None, None, {}))
    known = known if last_draws is draws and last_weeks == weeks else {}
    result = compare(
        study, [change.scenario(study, times[-1])], draws, times=times, tolerance=LIVE_TOLERANCE, known=known
    )
    st.session_state["transmission:baseline"] = (draws, weeks, {BASELINE: result.arms[BASELINE]})
    result = result.from_today()
    with answer:
        lead(report.change_sentence(study, result, output, change))
    with left:
        show_chart(chart := report.change_chart(study, result, output, change), "what-if")
        if change.doses:
            show_chart(report.vaccination_chart(study, result, change.doses), "psi")
    show_outcomes(outcomes_table(study, result, output, heading="", deaths=False))
    show_cautions(failure_notes(result))
    notes = [
        span_words(study, result),
        draws_words(study, result),
        *baseline_notes(study, result),
        population_note(study, result),
    ]
    show_notes([*notes, UNCHANGED_BEHAVIOUR])

    def scenario(update: Update) -> Scenario:
        return replace(change, **update).scenario(study, times[-1])

    colour = arm_colours(result, output)[WHAT_IF]
    follow_best_run(sliders, study, result, output, WHAT_IF, scenario, ("what-if", chart), colour, (draws, change))


def _change(study: Study, sliders: FollowedSliders[Update]) -> TransmissionChange | None:
    def share(label: str, field: str, most: float, key: str, usual: float, **style: Any) -> Update:
        kept = session.kept(f"transmission.{key}", usual)
        percent = sliders.slider(label, 0 * most, most, lambda moved: {field: moved / 100}, **style, **kept)
        return {field: percent / 100}

    change = st.radio(
        "Change",
        CHANGES,
        format_func=lambda each: each.replace("β", "transmission"),
        **session.kept("transmission.change", SCALE, CHANGES.__contains__),
    )
    start = 0.0 if change == DOSES else _start(study, projected_times(study, 0), sliders)
    plan = TransmissionChange(start, hold=change == HOLD)
    if change == SCALE:
        plan = replace(plan, **share("Transmission", "scale", 200, "scale", 90, step=5, format="%d%%"))
    elif change == RATE:
        rate = share("Vaccinated a day", "vaccination", 3.0, "vaccinated", 0.3, step=0.05, format="%.2f%%")
        plan = replace(plan, **rate)
    elif change == DOSES:
        plan = replace(plan, doses=_doses(study))
    if change in (RATE, DOSES) and not own_vaccine(study.model):
        plan = replace(plan, **share("Efficacy", "efficacy", 100, "efficacy", 90, step=5, format="%d%%"))
    return None if change == DOSES and not plan.doses else plan


def _start(study: Study, times: Floats, sliders: FollowedSliders[Update]) -> float:
    timeline, key = study.timeline, f"transmission.from:{study.fingerprint[:8]}"
    suggested = max(times[len(times) * 3 // 5], times[np.searchsorted(times, times[-1] - USUAL_DAYS_BACK)])
    moments: list[Any] = [timeline.date_at(t) or float(t) for t in (0.0, suggested, times[-1])]
    first, usual, last = moments
    shown = "D MMM YYYY" if timeline.origin else "day %.0f"
    kept = session.kept(key, usual, lambda day: first <= day <= last)
    chosen = sliders.slider("From", first, last, lambda day: {"start": timeline.time_of(day)}, format=shown, **kept)
    return timeline.time_of(chosen)


def _doses(study: Study) -> Doses | None:
    upload = st.file_uploader("A file of doses", help="Dates, and new or cumulative first doses. It is not kept.")
    dataset = read_dataset(Source(upload.name, upload.getvalue())) if upload else study.dataset
    assert dataset
    used = [] if upload else [each.column for each in study.observations]
    columns = [key for key, series in dataset.series.items() if key not in used and series.kind != "current"]
    usual = columns[0] if upload and columns else None
    column = st.selectbox(
        "Column of doses",
        columns,
        index=None,
        format_func=plain,
        **session.kept("transmission.doses", usual, columns.__contains__),
    )
    return doses_of(study, dataset, column) if column else None
