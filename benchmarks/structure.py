"""Structural identifiability: python -m benchmarks.structure [WORD], for the rows whose title holds the word.

Seconds on the clock, uncached. "Longest wait" is the longest gap between two calls of `progress`.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from epicore.analysis.structure import local_structure, structure
from epicore.model import builtin_names, load_model
from epicore.study import Study
from tests.structure.published import PUBLISHED
from tests.structure.studies import FREE, age_groups, builtin, chain, swapping


def studies() -> Iterator[tuple[str, Study, bool]]:
    both = {
        model: builtin(model, "cases deaths" if "deaths" in load_model(model).outputs else "cases")
        for model in builtin_names()
    }
    both |= {
        "seir, cases only": builtin("seir", "cases"),
        "seir_distancing, cases only": builtin("seir_distancing", "cases"),
        "sir, reported share": builtin("sir", {"cases": {"reported": {"value": 0.5}}}),
        "seird, r free": builtin("seird", "cases deaths", parameters={"r": FREE}),
        "two rates that swap": swapping(),
        "60 compartments in age groups": age_groups(20),
        "60 compartments in a line": chain(60),
    }
    for title, study in both.items():
        yield from ((title, study, False), (title, study, True))
    yield from ((title, study, True) for title, (study, _) in PUBLISHED.items())


def measure(study: Study, unknown: bool) -> str:
    start = time.perf_counter()
    local_structure.compute(study, unknown_initial=unknown)
    calls = [time.perf_counter()]
    result = structure.compute(study, unknown_initial=unknown, progress=lambda *_: calls.append(time.perf_counter()))
    calls.append(time.perf_counter())
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(result.verdict.values()).items())
    return f"{calls[0] - start:6.2f} {calls[-1] - calls[0]:7.1f} {np.diff(calls).max():13.2f}  {verdicts}"


def main() -> None:
    print(f"{'Model':32}{'Start':8} Local  Global  Longest wait  Verdicts")
    for title, study, unknown in studies():
        if all(word in title for word in sys.argv[1:]):
            print(f"{title:32}{'unknown' if unknown else 'known':8}{measure(study, unknown)}", flush=True)


if __name__ == "__main__":
    main()
