"""Scenarios and planning settings live in the study itself, so they download with it and run from the command line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.scenario import BASELINE, Draws, study_draws
from epicore.analysis.scenario.draws import draw_options
from epicore.analysis.scenario.roles import whole_outputs
from epicore.analysis.scenario.suggest import suggested_scenario
from epicore.analysis.scenario.timing import starts_from_present
from epicore.model.groups import in_group, split_group
from epicore.report.scenario.words import distrust
from epicore.report.tables import Table
from epicore.report.trust.sources import NEARLY_ALL, sources_chart, sources_sentence
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable
from pages.parts.shell import background, session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import show_chart

FIRST_NAME = "My plan"


@dataclass(frozen=True, eq=False)
class ScenarioBasis:
    """What scenarios start from. A study with no data has no fit."""

    fit: Fit | None = None  # None too under the present baseline, which does not need the fit to be sound
    best: Mapping[str, float] = field(default_factory=dict)
    drawn: tuple[dict[str, Any], Draws] | None = None  # the study's `draw_options`, and its draws under them

    def draws(self, study: Study) -> Draws:
        """A slider finds them here. They are drawn again only when a stated spread has been edited."""
        return self.drawn[1] if self.drawn and self.drawn[0] == draw_options(study) else study_draws(study)


def basis_of(study: Study) -> ScenarioBasis | None:
    """None while a progress bar stands in its place."""
    if not study.has_data:
        return ScenarioBasis()
    fitted = None
    if not starts_from_present(study) and not (fitted := background.fitted(study)):
        return None
    draws = background.computed(study_draws, study, label="Working out the uncertainty")
    return ScenarioBasis(fitted, draws.best, (draw_options(study), draws)) if draws else None


def show_sources(study: Study, subject: str, shares_of: Callable[[Draws], Mapping[str, float]]) -> None:
    """What a headline number rests on. `shares_of` gives its variance by source, from the study's probes."""
    st.subheader("What the range rests on", anchor=False)
    probes = background.computed(study_draws, study, probes=True, label="Tracing the doubt")
    if probes and (shares := shares_of(probes)):
        st.markdown(plain(sources_sentence(study, shares, subject)))
        if max(shares.values()) < NEARLY_ALL:  # one bar would say no more than the sentence
            show_chart(sources_chart(study, shares, f"Sources of doubt in {subject}"), "sources")
    elif probes:
        st.caption("This number is the same in every draw.")


def show_distrust(basis: ScenarioBasis) -> bool:
    if words := distrust(basis.fit):
        st.error(plain(words))
    return bool(words)


def scenario_tables(study: Study, basis: ScenarioBasis) -> list[ScenarioTable]:
    """A study with none is offered one, which becomes its own at the first edit."""
    own = [each for each in study.file.scenario if each.name != BASELINE]
    return own or [suggested_scenario(study, basis.best, FIRST_NAME)]


def store_scenarios(tables: Sequence[ScenarioTable]) -> None:
    _store(scenario=list(tables))


def store_planning(**settings: Any) -> None:
    _store(planning=session.current_study().file.planning.model_copy(update=settings))


def _store(**sections: Any) -> None:
    # Nothing else in a study depends on these, so a slider need not wait for the data to be read again.
    study = session.current_study()
    session.set_study(replace(study, file=study.file.model_copy(update=sections)))


def picked_output(study: Study, key: str, default: str, log: bool = False) -> tuple[str, bool]:
    """What `output_picker` will return, for a chart that should not wait for it."""
    output = session.choice(f"{key}.output", default, list(study.model.outputs).__contains__)
    return output, bool(session.choice(f"{key}.log", log))


def output_picker(study: Study, key: str, default: str, log: bool | None = False) -> tuple[str, bool]:
    """The output to chart, and whether on a log scale. With `log` None, there is no such choice."""
    outputs, (plain_output, group) = whole_outputs(study.model), split_group(picked_output(study, key, default)[0])

    def choose(output: str | None, group: str | None) -> None:
        output = output or plain_output
        session.choose(f"{key}.output", in_group(output, group) if group else output)

    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        if len(outputs) > 1:
            st.pills(
                "Series",
                outputs,
                format_func=lambda each: plain(study.model.label(each)),
                required=True,
                label_visibility="collapsed",
                **session.bound(f"kept:{key}.output", plain_output, lambda output: choose(output, group)),
            )
        if study.groups:
            st.selectbox(
                "Group",
                ["", *study.groups.names],
                format_func=lambda each: each or "All groups",
                label_visibility="collapsed",
                width=150,
                **session.bound(f"{key}:group", group or "", lambda group: choose(plain_output, group)),
            )
        is_log = log is not None and st.toggle("Log scale", **session.kept(f"{key}.log", log))
    return picked_output(study, key, default)[0], is_log


def show_outcomes(table: Table) -> None:
    """Figures stay on one line, and the words in the first column wrap."""
    style = ".epi-outcomes td + td { white-space: nowrap; } .epi-outcomes td:first-child { min-width: 9rem; }"
    st.html(f'<div class="epi-outcomes"><style>{style}</style>{table.html()}</div>')


def show_notes(notes: Sequence[str]) -> None:
    st.caption(plain(" ".join(filter(None, notes))))
