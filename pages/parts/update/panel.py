"""What changed since the last file."""

import streamlit as st

from epicore.analysis.update.changes import Changes, what_changed
from epicore.analysis.update.last_forecast import ForecastCheck
from epicore.report.update import summary as report
from epicore.study import Study
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.display import download, lead, show_chart, show_table


def compared_files(old: Study, new: Study) -> tuple[str, Changes | None]:
    """The key that the result is cached under, and the result once it is ready.

    Raises InputError where the two files cannot be compared, so call it inside `guarded()`.
    """
    return what_changed.key(old, new), computed(what_changed, old, new, label="Comparing the two files")


def show_changes(new: Study, changes: Changes) -> None:
    lead(report.headline(new, changes))
    for warning in report.warnings(new, changes):
        st.warning(plain(warning))
    sentences = (report.rt_sentence(new, changes), report.forecast_sentence(new, changes))
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
    check, revised = changes.last_forecast, len(changes.rows.revised)
    left, right = st.columns(2, gap="medium") if isinstance(check, ForecastCheck) else (st.container(), st.container())
    with left:
        show_chart(report.rows_chart(new, changes), "changed-rows")
        if revised:
            show_table(report.revisions_table(new, changes))
        if revised > report.ROWS_LISTED:
            st.caption(f"These are the {report.ROWS_LISTED} largest of {revised:,} revisions.")
            download(lambda: report.revisions_table(new, changes, None), "revisions", "revisions", "Every revision")
    if isinstance(check, ForecastCheck):
        with right:
            show_chart(report.last_forecast_chart(new, check), "last-forecast")
            show_table(report.forecast_table(new, check))
            st.caption("The forecast is of final values, and the newest rows may still be revised.")
