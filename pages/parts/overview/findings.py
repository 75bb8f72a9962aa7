"""The current study's sections, worked out in the background under the choices made on the pages."""

from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from epicore.errors import InputError
from epicore.jobs import Job
from epicore.progress import Progress, part_of
from epicore.report.overview import TOPICS, Section, Settings, section
from epicore.store.views import digest
from epicore.study import Study
from pages.parts.shell import session
from pages.parts.shell.background import (
    PATIENCE,
    QUEUE,
    at_hand,
    finishes_soon,
    outcome,
    raise_if_failed,
    show_until_done,
)
from pages.parts.widgets.display import guarded

Found = Mapping[str, Section]
# The algebra behind the verdicts is the slowest to load, so it comes last.
QUICKEST_FIRST = ("transmission", "counterfactual", "forecast", "scenarios", "trust", "fit")


def chosen_settings(study: Study) -> Settings:
    """So that a sentence here is the one on its own page. Slow evidence counts once the Trust page has it."""
    from epicore.analysis.noise.monte_carlo import noise_study
    from epicore.analysis.scenario.responses import responses
    from epicore.analysis.structure import structure
    from pages.parts.noise.settings import noise_options
    from pages.parts.nowcast.late_reports import chosen_as_of, chosen_series

    def among(key: str, options: Sequence[str]) -> str | None:
        return chosen if (chosen := session.choice(key)) in options else None

    try:
        noise = noise_options(study)
    except InputError:
        noise = None
    usual, series = Settings(), chosen_series(study)
    return Settings(
        series=series,
        rates=session.choice("transmission.rates", usual.rates),
        smoothing=session.choice(f"transmission.smoothing:{study.fingerprint[:8]}:{series}"),
        method=session.choice("forecast.method", usual.method),
        weeks=session.choice("forecast.weeks", usual.weeks),
        response=among("counterfactual.response", [each.key for each in responses(study.model)]),
        as_of=chosen_as_of(study),
        output=among("scenario.output", list(study.model.outputs)),
        global_test=at_hand(structure, study) is not None,
        noise=noise if noise and at_hand(noise_study, study, **noise) else None,
    )


def with_sections(
    study: Study, settings: Settings, meanwhile: Callable[[Found], object], keys: Sequence[str] = tuple(TOPICS)
) -> Found | None:
    """The sections of exactly this study, or None while `meanwhile` shows those that are ready."""
    data = study.source and study.source.content_hash
    key = digest(repr((study.table(), study.fingerprint, data, settings, sorted(keys))))
    raise_if_failed(key)
    found: dict[str, Section] = {}

    def work(progress: Progress) -> Found:
        for at, topic in enumerate(sorted(keys, key=QUICKEST_FIRST.index)):
            found[topic] = section(topic, study, settings, part_of(progress, at / len(keys), (at + 1) / len(keys)))
        return found

    job = QUEUE.find(key) or QUEUE.submit(key, work, partial=found)
    if not finishes_soon(job, PATIENCE / 3):
        show_until_done(job, lambda: _waiting(job, meanwhile))
        return None
    sections = outcome(job, key)
    return {topic: sections[topic] for topic in keys}


def _waiting(job: Job, meanwhile: Callable[[Found], object]) -> None:
    with guarded():
        meanwhile(dict(job.partial))
    st.progress(job.share)
