"""What an estimate rests on, and what would settle it."""

import streamlit as st

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.trust.advice import advise
from epicore.analysis.trust.verdicts import quantity
from epicore.defaults import DEFAULT_SURVEY
from epicore.report.numbers import with_article
from epicore.report.trust.advice import advice_sentence, advice_table, idle_steps_sentence
from epicore.report.trust.sources import sources_chart, sources_sentence
from epicore.study import Study
from pages.parts.shell import session
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.display import download, guarded, show_chart, show_table


def show_doubts(study: Study, result: Fit) -> None:
    estimates = {key: each for key, each in {**result.derived, **result.parameters}.items() if each.rests_on}
    if not estimates or result.status != "converged" or result.misses_data:
        return
    st.subheader("What it rests on, and what would settle it", anchor=False)
    with st.container(horizontal=True):
        key = st.selectbox(
            "Estimate",
            estimates,
            format_func=lambda each: quantity(study, each).title,
            width=380,
            **session.kept("trust.doubts", next(iter(estimates)), estimates.__contains__),
        )
        survey = st.number_input(
            "People in a serosurvey",
            10,
            10_000_000,
            step=500,
            width=200,
            **session.kept("trust.survey", DEFAULT_SURVEY),
        )
    shares = estimates[key].rests_on
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(plain(sources_sentence(study, shares, with_article(quantity(study, key).title))))
        show_chart(sources_chart(study, shares, "Where the doubt comes from"), "sources")
    with right, guarded():
        if advice := computed(advise, study, key, survey=survey, label="Trying what would narrow it", long=True):
            st.markdown(plain(advice_sentence(study, advice)))
            if (helpful := advice_table(study, advice, every_step=False)).rows:
                show_table(helpful)
            st.caption(plain(idle_steps_sentence(study, advice)))
            download(advice_table(study, advice), "what would narrow it", "advice")
