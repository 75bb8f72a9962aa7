"""A chart as a still picture, and as a slide's own chart."""

import re
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pptx import Presentation

from epicore.report.briefing.slide_charts import add_chart
from epicore.report.charts import BLUE, RED, Chart
from epicore.report.svg import svg
from epicore.study import Timeline


def drawn(chart):
    """Each label's place, and the path of each series."""
    root = ElementTree.fromstring(svg(chart, "c"))
    labels = {each.text: (float(each.get("x")), float(each.get("y")) - 4) for each in root.iter("text")}
    return labels, [each.get("d") for each in root.find("g[@clip-path]")]


def test_a_point_is_drawn_at_the_ticks_of_its_date_and_value():
    timeline = Timeline(np.arange(29.0), 1, date(2020, 3, 1))
    chart = Chart("T", "People", timeline).line("a", [0, 28], [0, 1000], BLUE).points("b", [14], [500], RED)
    labels, (_, point) = drawn(chart)
    place = [float(each) for each in re.findall(r"[\d.]+", point)[:2]]
    assert place == pytest.approx([labels["15 Mar 2020"][0], labels["500"][1]], abs=0.11)
    assert labels["1,000"][1] < labels["500"][1] < labels["0"][1]


def test_on_a_log_axis_a_point_and_a_level_are_drawn_at_their_ticks():
    chart = Chart("T", "People", log=True).points("a", [0, 1, 2], [100, 0, 2e4], RED).level(1000).y_range(0.7, 5e4)
    labels, (points, level) = drawn(chart)
    heights = [float(re.findall(r"[\d.]+", each)[1]) for each in (points, level)]
    assert heights == pytest.approx([labels["100"][1], labels["1,000"][1]], abs=0.11)


def test_a_line_is_broken_where_values_are_missing():
    _, [line] = drawn(Chart("T", "People").line("a", range(5), [1, 2, np.nan, 2, 1], BLUE))
    assert re.sub(r"[^ML]", "", line) == "MLML"


@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), min_size=1, max_size=30),
    st.sampled_from([0.25, 1, 7, 30, 3650]),
    st.sampled_from([None, date(1918, 9, 1)]),
    st.text(st.characters(categories=["L", "P", "S", "Zs"]), min_size=1),
)
def test_any_series_gives_a_well_formed_chart(values, period, origin, name):
    t = period * np.arange(len(values))
    chart = Chart(name, name, Timeline(t, period, origin)).line(name, t, values, BLUE).marker(t[-1], name)
    labels, paths = drawn(chart.band(name, t, values, values, BLUE).level(1, name))
    assert name in labels and not any("nan" in each or "inf" in each for each in paths)


def test_whiskers_reach_their_limits_and_are_in_the_charts_table():
    chart = Chart("T", "People").bars("a", ["x", "y"], [5, 8], BLUE).whiskers([4, 2], [9, 8.5])
    drawn = chart.traces[0]["error_y"]
    assert (drawn["arrayminus"].tolist(), drawn["array"].tolist()) == ([1, 6], [4, 0.5])
    assert {("a, 95% range, lower", "y", 2), ("a, 95% range, upper", "x", 9)} < set(chart.table().rows)
    exact = Chart("T", "People").bars("a", ["x"], [5], BLUE).whiskers([5], [5])
    assert "error_y" not in exact.traces[0] and exact.table().rows == [("a", "x", 5)]


def two_sets_of_bars():
    chart = Chart("T", "Chance").bars("a", ["few", "many"], [60, 20], BLUE).bars("b", ["few", "many"], [40, 0], RED)
    chart.layout["xaxis"]["type"] = "category"
    return chart


def test_bars_reach_their_ticks_and_stand_on_either_side_of_their_name():
    labels, paths = drawn(two_sets_of_bars())
    first, second = (np.array(re.findall(r"[\d.]+", each), float).reshape(2, 4, 2) for each in paths)
    assert [*first[:, 1, 1], *second[:, 1, 1]] == pytest.approx(
        [labels[y][1] for y in ("60", "20", "40", "0")], abs=0.11
    )
    assert first[0, 2, 0] == second[0, 0, 0] == pytest.approx(labels["few"][0], abs=0.11)


def on_a_slide(chart):
    deck = Presentation()
    add_chart(slide := deck.slides.add_slide(deck.slide_layouts[6]), chart, (0, 0, 10**6, 10**6))
    return slide.shapes[0].chart


def test_on_a_slide_overlapping_bands_are_filled_between_their_own_edges():
    t = np.arange(4.0)
    chart = Chart("T", "People", Timeline(t, 1, date(2020, 3, 1))).line("a", t, [2, 3, 4, 5], BLUE)
    chart.band("wide", t, [0, 1, 2, 3], [9, 9, 8, 8], BLUE).band("late", t[2:], [3, 4], [5, 7], RED)
    areas, lines = on_a_slide(chart).plots
    stacked = np.cumsum([each.values for each in areas.series], axis=0)
    assert stacked[:2].tolist() == [[0, 1, 2, 3], [9, 9, 8, 8]]
    assert stacked[2:, 2:].tolist() == [[3, 4], [5, 7]] and np.array_equal(*stacked[2:, :2])
    assert [bool(each._element.xpath("c:spPr/a:solidFill")) for each in areas.series] == [False, True, False, True]
    assert [each.values for each in lines.series] == [(2, 3, 4, 5)]


def test_on_a_slide_each_curve_of_a_fan_and_each_set_of_bars_is_a_series():
    fan = on_a_slide(Chart("T", "People").fan("runs", [0, 1, 3], [[0, 1, 5], [0, 2, 2]], BLUE)).plots[0]
    assert [each.values for each in fan.series] == [(0, 1, 3, 5), (0, 2, 2, 2)]  # with day 2, so that days stand evenly
    bars = on_a_slide(two_sets_of_bars()).plots[0]
    assert (list(bars.categories), [each.values for each in bars.series]) == (["few", "many"], [(60, 20), (40, 0)])
