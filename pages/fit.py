"""How well does the model match, and with which parameters?"""

import numpy as np
import streamlit as st

from epicore.analysis.fitting.ensemble import Ensemble, ensemble
from epicore.analysis.fitting.fit import Fit
from epicore.analysis.simulation.deterministic import simulate, simulate_many
from epicore.report.charts import ORANGE, Chart
from epicore.report.fitting import estimates as fitting
from epicore.report.fitting.assumed import assumptions_table, missing_facts
from epicore.report.groups.results import added_compartments, narrowed, narrowed_fit
from epicore.report.numbers import rounded
from epicore.study import Study
from pages.parts.fitting.assumptions import assumptions_form
from pages.parts.fitting.compare import compare_models
from pages.parts.fitting.settings import settings_form
from pages.parts.fitting.sliders import PLACES, SliderValues
from pages.parts.frame.navigation import show_page
from pages.parts.groups.results import chosen_group, group_picker, group_runs, show_by_group
from pages.parts.shell import session
from pages.parts.shell.background import at_hand, draws, fitted, show_fresh_or_stale
from pages.parts.shell.text import plain
from pages.parts.widgets.display import fold, guarded, lead, live, show_chart, show_credit, show_table
from pages.parts.widgets.follow import Curve, Frames, follow_sliders


def page() -> None:
    study = session.current_study()
    waiting, results = st.container(), st.container()
    with fold("What is assumed, and how surely", "fit.assumed", "tune") as is_open:
        if is_open:
            assumptions_form(study)
    with fold("Dates, method, and what is fitted", "fit.settings", "settings") as is_open:
        if is_open:
            settings_form(study)
    if not study.has_data:
        with results:
            lead("This study has no data, so there is nothing to fit. These are its curves at the given values.")
            curves(study, None, None)
            show_by_group(study, None, None)
        return
    result = None
    with waiting, guarded():
        if result := fitted(study):
            draws(study)
    with results, guarded():
        show_fresh_or_stale("fit", study, result, show_fit)
    with st.container():
        show_fresh_or_stale("estimates", study, result, show_estimates)


def show_fit(study: Study, result: Fit) -> None:
    lead(fitting.headline(study, result))
    if result.status != "converged" or result.misses_data:
        st.error(plain(next(each for each in result.warnings if "converge" in each or "misses" in each)))
    if cautions := [*missing_facts(study), *filter(None, [fitting.immunity_caveat(study, result)])]:
        st.warning(plain(" ".join(cautions)))
    curves(study, result, band := at_hand(ensemble, study))
    if result.status == "converged" and not result.misses_data:
        show_by_group(study, result, band)


def show_estimates(study: Study, result: Fit) -> None:
    st.subheader("Estimates", anchor=False)
    show_table(fitting.estimates_table(study, result))
    st.caption(plain(fitting.search_sentence(study, result)))
    if (published := study.file.published) and published.values:
        st.caption(plain(f"Published: {published.source} {published.note}"))
    if result.warnings:
        st.info("\n".join(f"- {plain(warning)}" for warning in result.warnings))
    details(study, result)


@live
def curves(study: Study, result: Fit | None, band: Ensemble | None) -> None:
    best = result.values if result else {}
    left, right = st.columns([3, 1.15], gap="medium")
    sliders, log = SliderValues(study, best, "fit.what_if"), session.choice("fit.log", False)
    moved = sliders.moved()
    shown = narrowed(study, chosen_group(study)) if study.groups else study
    if study.groups and result:
        result, band = narrowed_fit(study, result, band, chosen_group(study), group_runs(study, result, band))
    with left:
        group_picker(study)
        what_if = None
        with st.container(), guarded():
            what_if = simulate(study, best | moved) if moved else None
        if result:
            charts = fitting.fit_charts(shown, result, band, what_if, log)
        else:
            charts = fitting.output_charts(shown, simulate(study), what_if, log)
        for position, chart in enumerate(charts):
            show_chart(chart, f"fit-{position}")
        if moved and "R0" in study.derived:
            st.caption(f"These what-if values give an R0 of {rounded(float(study.derive(best | moved)['R0']))}.")
        st.caption(plain(study.file.description))
        show_credit(study)
    with right:
        st.toggle("Log scale", **session.kept("fit.log", False))
        st.markdown("**What if** the values were different?")
        sliders.show()
    follow(study, best | moved, sliders, charts, [each.output for each in shown.observations])


def follow(
    study: Study, values: dict[str, float], sliders: SliderValues, charts: list[Chart], shown: list[str]
) -> None:
    """Run every place of every slider in one batch, with the others where they are. The charts are of `shown`."""
    places, given = sliders.places(), study.values(values)
    runs = {
        key: np.full((len(places), PLACES), given[key]) for key in (*values, *(name for name, _ in places.values()))
    }
    for row, (name, along) in enumerate(places.values()):
        runs[name][row] = along
    outputs = simulate_many(study, {key: each.ravel() for key, each in runs.items()}, tolerance=1e-6).outputs
    frames, evenly = [], np.linspace(0, 1, PLACES)
    for at, (chart, output) in enumerate(zip(charts, shown, strict=False)):
        curve = Curve(f"fit-{at}", chart, "What if", ORANGE, study.timeline.times)
        by_slider = outputs[output].reshape(len(places), PLACES, -1)
        frames += [Frames(slider, curve, evenly, each) for slider, each in zip(places, by_slider, strict=True)]
    follow_sliders("fit", frames)


def details(study: Study, result: Fit) -> None:
    views = ["Residuals", "Compartments", "Trade-offs", "Assumptions", "Compare models"]
    view = st.segmented_control(
        "Details",
        views,
        required=True,
        label_visibility="collapsed",
        **session.kept("fit.details", views[0], views.__contains__),
    )
    if view == "Residuals":
        st.caption(
            "Where the model is right, bars fall on both sides at random, and about 19 in 20 stay between the lines."
        )
        if study.groups:
            runs = group_runs(study, result, at_hand(ensemble, study))
            result, _ = narrowed_fit(study, result, None, chosen_group(study), runs)
        for position, chart in enumerate(fitting.residual_charts(study, result)):
            show_chart(chart, f"residuals-{position}")
    elif view == "Compartments":
        st.caption("At the best fit. Compartments that are not observed are only as certain as the estimates above.")
        people = added_compartments(study, dict(simulate(study, result.values).compartments))
        show_chart(fitting.compartment_chart(study, people), "compartments")
    elif view == "Trade-offs":
        st.caption("Correlations between the estimates. Near 1 or −1, the data cannot tell the two apart.")
        show_table(fitting.correlation_table(result))
    elif view == "Assumptions":
        show_table(assumptions_table(study))
    else:
        compare_models(study)


show_page("Fit", page)
