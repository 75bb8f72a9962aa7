"""What a number rests on: its variance by source, in a sentence and a chart."""

from collections.abc import Mapping

from epicore.analysis.fitting.sources import CHANCE, DRIFT, LATE_REPORTS, NOISE, SHAPE, source_label
from epicore.report.charts import BLUE, ORANGE, Chart, literal
from epicore.report.numbers import in_sentence, listed, with_article
from epicore.study import Study

SMALLEST_SHOWN = 0.005
NOTABLE, NEARLY_ALL = 0.15, 0.95
OF_THE_DATA = (NOISE, CHANCE, SHAPE, LATE_REPORTS, DRIFT)


def sources_sentence(study: Study, shares: Mapping[str, float], subject: str) -> str:
    """`subject` names the number, as in "R at the start"."""
    named = [f"{_named(study, key)} ({share:.0%})" for key, share in shares.items() if share >= NOTABLE]
    if not named:
        return f"The doubt in {subject} has no one main source." if shares else ""
    most = "Nearly all" if max(shares.values()) >= NEARLY_ALL else "Most"
    return f"{most} of the doubt in {subject} comes from {listed(named)}."


def sources_chart(study: Study, shares: Mapping[str, float], title: str) -> Chart:
    """A bar a source. What the study assumes, and so could learn elsewhere, has a colour of its own."""
    shown = {key: share for key, share in shares.items() if share >= SMALLEST_SHOWN}
    chart = Chart(title, "Share of the variance, %", x_title="Source", height=90 + 34 * len(shown))
    for name, colour, of_data in (("Assumed", ORANGE, False), ("From the data", BLUE, True)):
        keys = [key for key in shown if (key in OF_THE_DATA) == of_data]
        if keys:
            labels, percents = [source_label(study, key) for key in keys], [100 * shown[key] for key in keys]
            chart.bars(
                name, labels, percents, colour, text=[f"{each:.0f}%" for each in percents], textposition="outside"
            )
    # Long names read better beside level bars.
    for trace in chart.traces:
        trace |= {"x": trace["y"], "y": trace["x"], "orientation": "h", "hoverinfo": "skip"}
    order = [literal(source_label(study, key)) for key in reversed(shown)]
    chart.layout["xaxis"] = {"title": {"text": chart.y_title}, "range": [0, 108], "automargin": True}
    chart.layout["yaxis"] = {"type": "category", "categoryorder": "array", "categoryarray": order, "automargin": True}
    chart.layout["barmode"] = "overlay"
    return chart


def _named(study: Study, source: str) -> str:
    return (in_sentence if source in OF_THE_DATA else with_article)(source_label(study, source))
