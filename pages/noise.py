"""How far does noise in the data move each estimate?"""

import streamlit as st

from epicore.analysis.noise.monte_carlo import NoiseStudy, noise_study
from epicore.analysis.trust.verdicts import quantity
from epicore.report.noise import monte_carlo as report
from epicore.study import Study
from pages.parts.frame.navigation import show_page
from pages.parts.noise.settings import noise_controls, noise_options
from pages.parts.shell import session
from pages.parts.shell.addresses import page_link
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.display import download, guarded, lead, live, show_chart, show_table

MOST_PAIRS = 30


def page() -> None:
    study = session.current_study()
    if not study.free:
        lead("Every value in this study is assumed, so noise has no estimate to move.")
        page_link("fit", "Choose what is fitted")
        return
    answer = st.container()
    st.subheader("The experiment", anchor=False)
    st.caption(
        "Take the model's curves as the truth, add noise, and fit again, many times over. An estimate is identifiable "
        "if its average relative error stays at or below the noise. Assumed values stay as they are."
    )
    noise_controls(study)
    with answer, guarded():
        if noise := computed(noise_study, study, label="Noise study", long=True, **noise_options(study)):
            show_result(study, noise)


def show_result(study: Study, noise: NoiseStudy) -> None:
    lead(report.noise_headline(study, noise))
    show_chart(report.are_chart(study, noise), "are-chart")
    if study.has_doubts:
        page_link("trust", "See the verdicts under every doubt")
    closer_look(study, noise)
    published = study.file.published if noise.kind == "relative" else None
    st.subheader("Average errors" + ", beside the published ones" * bool(published and published.are), anchor=False)
    table = report.are_table(study, noise)
    show_table(table)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(report.noise_sentence(noise))
        download(table, "average relative errors", "are")
    if published and published.are:
        st.info(plain(f"Published: {published.source} {published.are_note}"))


@live
def closer_look(study: Study, noise: NoiseStudy) -> None:
    st.subheader("Watch the refits spread", anchor=False)
    left, right = st.columns(2, gap="medium")
    names = report.level_names(noise)
    levels = sorted(set(names), key=lambda name: noise.noise[names.index(name)])
    chosen = names[noise.levels.index(10.0)] if 10.0 in noise.levels else levels[-1]
    if len(levels) > 1:
        chosen = left.select_slider("Noise level", levels, **session.kept("trust.level", chosen, levels.__contains__))
    level, keys = names.index(chosen), list(noise.truth)
    titles = {key: quantity(study, key).title for key in keys}
    key = right.selectbox(
        "Estimate", keys, format_func=titles.__getitem__, **session.kept("trust.spread", keys[0], keys.__contains__)
    )
    with left:
        for position, chart in enumerate(report.fan_charts(study, noise, level)):
            show_chart(chart, f"refits-{position}")
    with right:
        show_chart(report.spread_chart(study, noise, key, level), "spread")
        if pairs := report.trade_offs(study, noise, level)[:MOST_PAIRS]:
            named = {f"{a} and {b}": (a, b) for a, b, _ in pairs}
            pair = st.selectbox(
                "Pair, strongest trade-off first",
                named,
                format_func=lambda each: " and ".join(titles[key] for key in named[each]),
                **session.kept("trust.pair", next(iter(named)), named.__contains__),
            )
            show_chart(report.pair_chart(study, noise, *named[pair], level), "pair")
            left.markdown(plain(report.trade_off_sentence(study, pairs)))


show_page("Noise study", page)
