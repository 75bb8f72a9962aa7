"""What is happening now, and how has R(t) moved?"""

import math
from functools import partial
from typing import Any

import streamlit as st

from epicore.analysis.fitting.fit import fit
from epicore.analysis.transmission.estimate import Transmission, transmission
from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.present import Present, present
from epicore.analysis.transmission.smoothing import smoothing_range
from epicore.report.transmission import charts
from epicore.report.transmission import words as report
from epicore.report.transmission.present import account, present_chart
from epicore.study import Study
from pages.parts.frame.navigation import show_page
from pages.parts.nowcast.late_reports import (
    ask_if_complete,
    choose_data,
    chosen_as_of,
    chosen_series,
    late_reports_panel,
)
from pages.parts.scenario.transmission import what_if_section
from pages.parts.shell import session
from pages.parts.shell.addresses import page_link
from pages.parts.shell.background import at_hand, computed
from pages.parts.shell.text import plain
from pages.parts.widgets.display import fold, guarded, lead, show_chart, show_credit

RATES = {"auto": "The fit's, if it is sound", "given": "As given", "fitted": "The fit's"}


def page() -> None:
    study = session.current_study()
    if not study.has_data:
        lead(
            "Transmission is worked out from counts, and this study has none. Load a file on the Data "
            'page, or open the example "Florida, a year of waves".'
        )
        return
    chosen = chosen_series(study)
    output, as_of = closest_series(study, chosen), chosen_as_of(study)
    options = {"output": chosen, "as_of": as_of, "rates": session.choice("transmission.rates", "auto")}
    answer, now, result = st.container(), None, None
    left, right = st.columns([3, 1.15], gap="medium")
    with right:
        choose_data(study)
        if study.disease and not study.disease.is_known:
            page_link("data", "Name the disease, to narrow R", ":material/arrow_forward:")
    with answer, guarded():
        if now := computed(present, study, **options, label="Reading the trend"):
            lead(account(study, now))
            ask_if_complete(now.trend)
    if now:
        with left, guarded():
            show_chart(present_chart(study, now.trend), "counts")
        with fold("Late reports", "transmission.late", "schedule"):
            late_reports_panel(study, now.trend)
        with st.container(), guarded():
            result = history(study, now, options)
    page_link("forecast", "See the forecast")
    if result and as_of is None:
        st.subheader("What if transmission were different?", anchor=False)
        what_if_section(study, output, options["rates"])
    with fold("What R(t) rests on", "transmission.settings", "settings"):
        st.radio(
            "Values of the model's other rates",
            RATES,
            format_func=RATES.__getitem__,
            horizontal=True,
            **session.kept("transmission.rates", "auto", RATES.__contains__),
        )
        if result:
            notes = [report.assumptions_sentence(study, result), *report.notes(study, result)]
            st.markdown("\n".join(f"- {plain(note)}" for note in notes))
    show_credit(study)


def history(study: Study, now: Present, options: dict[str, Any]) -> Transmission | None:
    if now.obstacle:
        st.info(plain(now.obstacle))
        return None
    key = f"transmission.smoothing:{study.fingerprint[:8]}:{options['output']}"
    result = computed(transmission, study, **options, label="Working out R(t)")
    if result is None:
        return None
    if smoothing := session.choice(key):
        # Any fit is done by now, and the rest is too quick to need a progress bar.
        result = transmission(study, **options, smoothing=smoothing)
    left, right = st.columns([3, 1.15], gap="medium")
    with right:
        shown = st.segmented_control(
            "Show", ["R(t)", "β(t)"], required=True, **session.kept("transmission.shown", "R(t)")
        )
        smoothing_slider(study, result, key)
        checked = st.toggle(
            "Check by Cori's method",
            help="The method of EpiEstim, on seven-day windows of the unsmoothed counts. The two should roughly agree.",
            disabled=shown != "R(t)" or all(map(math.isnan, result.cori.value)),
            **session.kept("transmission.cori", True),
        )
        st.caption(plain(report.generation_sentence(study, result)))
    with left:
        if shown == "R(t)":
            fitted = at_hand(fit, study)  # until a page has shown R at the start, there is nothing to explain
            show_chart(charts.rt_chart(study, result, checked, fitted), "rt")
            if fitted and (sentence := report.start_sentence(study, result, fitted)):
                st.caption(plain(sentence))
        else:
            for caution in report.beta_cautions(study, result):
                st.warning(plain(caution))
            show_chart(charts.beta_chart(study, result), "rt")
            show_chart(charts.forward_chart(study, result), "forward")
    return result


def smoothing_slider(study: Study, result: Transmission, key: str) -> None:
    shortest, longest = smoothing_range(result.present.trend.timeline)
    low, high = math.ceil(shortest), math.floor(min(longest, max(60, 4 * shortest, result.chosen_smoothing)))
    chosen = min(max(round(result.chosen_smoothing), low), high)
    days = session.choice(key, chosen, lambda days: low <= days <= high)
    st.slider(
        "Smoothing, in days",
        low,
        high,
        help="More gives a steadier R(t), but blurs sudden changes, and the bands do not show that blur.",
        **session.bound(f"kept:{key}:{low}:{high}", days, partial(session.choose, key)),
    )
    if session.choice(key) is None:
        st.caption("Chosen from the data.")
    else:
        st.button(f"Back to {chosen}, as the data suggest", type="tertiary", on_click=session.forget, args=[key])


show_page("Transmission", page)
