"""The current study, and the way to another."""

import streamlit as st

from epicore.report.numbers import moment
from epicore.store.views import View
from epicore.study.examples import examples, load_example
from pages.parts import session
from pages.parts.text import plain


def sidebar() -> None:
    study = session.current_study()
    timeline = study.timeline
    span = f"{moment(timeline, timeline.times[0])} to {moment(timeline, timeline.times[-1])}"
    st.markdown(f"**{plain(study.title)}**")
    st.caption(plain(f"{study.model.name}; {span}{'' if study.has_data else '; no data'}"))
    with st.popover("Open an example", icon=":material/school:", width="stretch"):
        for name, example in examples().items():
            with st.container(gap=None):
                st.button(plain(example.title), key=f"example-{name}", type="tertiary", on_click=_open, args=[name])
                st.caption(plain(example.description))


def _open(name: str) -> None:
    session.open_view(View(load_example(name)))
