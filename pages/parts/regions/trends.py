"""Where it is growing now: the answer, a map or small charts, and a table."""

from collections.abc import Mapping

import streamlit as st

from epicore.analysis.regions.opening import study_of_region
from epicore.analysis.regions.trends import RECENT_WEEKS, RegionTrends, region_trends
from epicore.data.names import listing
from epicore.errors import InputError
from epicore.report.regions import trends as report
from epicore.report.regions.pictures import region_cards, region_map
from epicore.report.regions.places import CREDITS, find_atlas
from epicore.store.views import View
from epicore.study import Study
from pages.parts.nowcast.late_reports import AS_OF, SERIES, choose_day, chosen_as_of, chosen_series
from pages.parts.regions.picture import clicked_region, sortable_table
from pages.parts.shell import session
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.display import download, lead

CARDS_UNDER_A_MAP, CARDS_ALONE = 8, 48
QUICK_REGIONS = 200  # more than these take several seconds, and must not hold up other visitors' pages
KEPT_ON_OPENING = ("regions.", SERIES, "transmission.rates", AS_OF)
FORMATS = {
    "Change a week, %": st.column_config.NumberColumn(format="%+d", help="Empty where the trend is not clear."),
    "Latest week": st.column_config.NumberColumn(format="localized"),
}


def trends_section(study: Study, names: tuple[str, ...], populations: Mapping[str, float]) -> None:
    assert study.file.data
    atlas = find_atlas(names, tuple(map(str, study.file.data.where.values())))
    label = atlas.label if atlas else str
    answer = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox("Open a region", names, None, label, placeholder="Type its name", width=260)
        choose_day(study)
    with answer:
        found = computed(
            region_trends,
            study,
            output=chosen_series(study),
            as_of=chosen_as_of(study),
            rates=session.choice("transmission.rates", "auto"),
            populations=populations,
            label="Reading each region's trend",
            long=len(names) > QUICK_REGIONS,
        )
        if found:
            lead(headline := report.headline(study, found, label))
        if found and atlas:
            chosen = clicked_region(region_map(study, found, atlas, headline), "region-map") or chosen
            missing = [name for name in names if name not in atlas.places]
            absent = f" Not on the map: {listing(missing, 4)}." if missing else ""
            st.caption(plain(f"Click a region to open it.{absent} Outlines: {CREDITS[atlas.name]}."))
    if found:
        first = report.ranked(found)[: CARDS_UNDER_A_MAP if atlas else CARDS_ALONE]
        with st.container() if atlas else answer:
            chosen = clicked_region(region_cards(study, found, first, label), "region-cards") or chosen
            which = f"The first {len(first)} regions of the table below" if len(first) < len(names) else "Every region"
            period = "weeks" if study.timeline.period <= 7 else "reports"
            st.caption(f"{which}, over the last {RECENT_WEEKS} {period}, each on its own scale. Click one to open it.")
        sortable_table(report.shown_table(study, found, label), FORMATS)
        show_method(study, found)
    if chosen in names:
        open_region(study, chosen, populations)


def show_method(study: Study, found: RegionTrends) -> None:
    download(lambda: report.trends_table(found), "region trends", "region-trends", "Every trend")
    st.caption(plain(report.method_sentence(study, found)))


def open_region(study: Study, name: str, populations: Mapping[str, float]) -> None:
    try:
        moved = study_of_region(study, name, populations)
    except InputError as error:
        st.toast(plain(f"{name} cannot be opened. {error}"))
        return
    if moved is not study:
        view = st.session_state.study_before = session.current_view()
        choices = {key: each for key, each in view.choices.items() if key.startswith(KEPT_ON_OPENING)}
        session.open_view(View(moved, choices))
    st.switch_page("pages/transmission.py")
