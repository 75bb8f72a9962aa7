"""Structural identifiability: what the study's outputs could determine if they had no noise and no gaps."""

import time

from epicore.analysis.structure.result import Structure, Verdict
from epicore.errors import InputError
from epicore.progress import Progress, silent
from epicore.store.cache import Cached
from epicore.study import Study

__all__ = ["Structure", "Verdict", "local_structure", "structure"]

MAX_SECONDS = 86_400


@Cached
def local_structure(study: Study, *, unknown_initial: bool = False) -> Structure:
    """The quick test. It finds what is not identifiable; the rest is "undecided", with `at_least_local` True."""
    from epicore.analysis.structure.verdicts import local_findings

    return local_findings(study, unknown_initial, 0, lambda: None).structure


@Cached
def structure(
    study: Study, *, unknown_initial: bool = False, time_limit: float = 20.0, seed: int = 0, progress: Progress = silent
) -> Structure:
    """The local test, then the global one for what remains of `time_limit` seconds."""
    deadline = time.monotonic() + time_limit
    if not 0 <= time_limit <= MAX_SECONDS:
        raise InputError(f"The time limit must be from 0 to {MAX_SECONDS:,} seconds.")
    from epicore.analysis.structure.uniqueness import settle
    from epicore.analysis.structure.verdicts import local_findings

    findings = local_findings(study, unknown_initial, seed, lambda: progress(0.0, "Testing local identifiability"))
    return settle(findings, deadline, seed, progress)
