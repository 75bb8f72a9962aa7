"""How parameters read on sliders."""

import pytest

from epicore.study.examples import examples, load_example
from pages.parts.fitting.scales import parameter_scale


@pytest.mark.parametrize("example", examples())
def test_a_slider_holds_its_value_and_shows_a_rate_as_a_duration_or_a_percentage(example):
    study = load_example(example)
    for name, parameter in study.parameters.items():
        scale = parameter_scale(study, name, parameter.value)
        rest = scale.shown(parameter.value)
        assert scale.low <= rest <= scale.high and scale.low < scale.high, name
        notch = 0 if scale.kind == "date" else scale.style["step"] / 2
        nearest = sorted(
            study.timeline.time_of(scale.value(rest + side * notch if notch else rest)) for side in (-1, 1)
        )
        assert nearest[0] - 1e-9 <= parameter.value <= nearest[1] + 1e-9, name
        assert parameter.unit != "per day" or scale.style["format"].endswith(("days", "%%", "%% a day")), name


def test_a_scenario_that_sets_a_rate_to_nothing_or_far_beyond_the_best_is_within_reach():
    study = load_example("00_florida_june")
    for value in (0.0, 5.0):
        scale = parameter_scale(study, "k", 0.25, also=value)
        assert scale.value(scale.shown(value)) == pytest.approx(value)
