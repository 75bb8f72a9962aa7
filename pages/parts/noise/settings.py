"""The noise study that the user has chosen. The Trust page and the briefing count it as evidence once it has run."""

from typing import Any

import streamlit as st

from epicore.analysis.noise.monte_carlo import MAX_REPLICATES, parse_levels
from epicore.defaults import DEFAULT_REPLICATES
from epicore.report.noise import monte_carlo as noise_report
from epicore.study import Study
from pages.parts.shell import session

PAPER_LEVELS = "0, 1, 5, 10, 20"


def noise_options(study: Study) -> dict[str, Any]:
    """The noise study that the user has chosen, as its arguments."""
    kind = session.choice("trust.kind", "relative")
    kind = kind if kind in _kinds(study) else "relative"
    levels = session.choice("trust.levels", PAPER_LEVELS)
    adjustable = kind in ("relative", "negative_binomial") and levels != PAPER_LEVELS
    replicates = session.choice("trust.replicates", DEFAULT_REPLICATES)
    return {"kind": kind, "levels": parse_levels(levels) if adjustable else None, "replicates": replicates}


def noise_controls(study: Study) -> None:
    left, middle, right = st.columns([2, 1, 1])
    kinds = _kinds(study)
    kind = left.selectbox(
        "Noise",
        kinds,
        format_func=noise_report.KIND_NAMES.__getitem__,
        **session.kept("trust.kind", "relative", kinds.__contains__),
    )
    middle.text_input(
        "Levels, %", disabled=kind in ("poisson", "residual"), **session.kept("trust.levels", PAPER_LEVELS)
    )
    right.number_input(
        "Refits a level", 1, MAX_REPLICATES, step=100, **session.kept("trust.replicates", DEFAULT_REPLICATES)
    )


def _kinds(study: Study) -> list[str]:
    return [kind for kind in noise_report.KIND_NAMES if study.has_data or kind != "residual"]
