"""Below the Overview's first screen: the cautions, and a short card each for trust, measures and plans."""

from copy import deepcopy
from html import escape

import streamlit as st

from epicore.analysis.scenario.responses import responses
from epicore.report.cautions import assumed_ranges
from epicore.report.charts import Chart
from epicore.report.overview import TOPICS, Section
from epicore.report.overview.summary import cautions
from epicore.study import Study
from pages.parts.overview.findings import Found
from pages.parts.shell.addresses import page_link
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_asides
from pages.parts.widgets.display import show_chart

PAGE_OF = {"trust": "trust", "counterfactual": "counterfactual", "scenarios": "interventions"}
CARD_OF: dict[str | None, str] = {"fit": "trust"}
HEIGHT = 230


def topics(study: Study) -> list[str]:
    """The sections that the cards are made from."""
    return ["fit", "trust", *["counterfactual"] * bool(responses(study.model)), "scenarios"]


def show_cards(study: Study, found: Found, is_final: bool = False) -> None:
    """Until `is_final`, the cards hold their sentences alone."""
    every, keys = cautions(study, found) if is_final else [], [key for key in topics(study) if key in PAGE_OF]
    # Only the gravest is unfolded. It stands in the card that it is about, or else above them all.
    gravest = {CARD_OF.get(each.topic, each.topic): [each.words] for each in every[:1]}
    show_asides(gravest.get(None, []))
    for column, key in zip(st.columns(len(keys), gap="medium"), keys, strict=True):
        with column.container(gap=None, key=f"topic-{key}", height="stretch"):
            page_link(PAGE_OF[key], TOPICS[key].title, ":material/arrow_forward:", icon_position="right")
            section = _trust(study, found) if key == "trust" else found.get(key)
            section = section or Section.absent("Working it out…")
            st.html(f'<p class="epi-sentence{" epi-quiet" * (not section.answered)}">{escape(section.finding)}</p>')
            show_asides(gravest.get(key, []))
            if is_final and section.charts:
                st.space("stretch")  # so that the charts stand in a row, however long the sentences are
                show_chart(_small(section.charts[0]), f"card-{key}")
    if not is_final:
        return
    if ranges := assumed_ranges(study):
        st.caption(f"**Assumed, and carried into the ranges.** {plain('; '.join(ranges))}.")
    elif study.has_data:
        st.caption("No assumed value has a range, so all are taken as exact. Give them ranges on the Fit page.")
    said = {each.words for each in every}
    if folded := [*map(str, every[1:]), *(each for each in found["fit"].caveats if each not in said)]:
        with st.expander(f"{len(folded)} {'more ' * bool(every)}caution{'s' * (len(folded) > 1)}"):
            st.markdown("\n".join(f"- {plain(each)}" for each in folded))


def _trust(study: Study, found: Found) -> Section | None:
    """The fit's finding and chart, and the first sentence of the verdicts."""
    if not study.has_data:
        return found.get("trust")
    if "fit" not in found or "trust" not in found:
        return None
    verdicts = f"{found['trust'].finding.partition('. ')[0].rstrip('.')}." * found["trust"].answered
    return Section(f"{found['fit'].finding} {verdicts}", charts=found["fit"].charts, answered=found["fit"].answered)


def _small(chart: Chart) -> Chart:
    """A card has room for the names of the lines alone, and for no notes."""
    chart = resized(chart, HEIGHT)
    for trace in chart.traces:
        trace["showlegend"] = trace.get("showlegend", True) and trace.get("mode") == "lines"
    chart.layout |= {"annotations": [], "legend": chart.layout["legend"] | {"font": {"size": 11}}}
    chart.layout["xaxis"] |= {"nticks": 4, "tickangle": 0}
    chart.layout["yaxis"] |= {"title": {"text": "Log scale" * chart.log}}
    return chart


def resized(chart: Chart, height: int) -> Chart:
    """A copy, since sections are shared between visitors."""
    chart = deepcopy(chart)
    chart.layout["height"] = height
    return chart
