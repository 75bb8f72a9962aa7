"""`epicore nowcast`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

from epicore.cli.common import AsJson, AsOf, Seed, Series, StudyPath, parse_moment, print_blocks, print_json

if TYPE_CHECKING:
    from epicore.study import Study


def nowcast(
    path: StudyPath, series: Series = None, as_of: AsOf = None, seed: Seed = 0, as_json: AsJson = False
) -> None:
    """Estimate each row's count once all reports are in, with a 95% range."""
    from epicore.analysis.nowcast import estimate
    from epicore.report.nowcast import late_reports as report
    from epicore.study import load_study

    study = load_study(path)
    result = estimate.nowcast(study, output=series, as_of=parse_moment(as_of, "--as-of"), seed=seed)
    summary, method = report.nowcast_sentence(study, result), report.method_sentence(study, result)
    if as_json:
        rows = {key: getattr(result, key) for key in ("reported", "estimate", "lower", "upper", "completeness")}
        about = {"series": result.output, "basis": result.basis, "summary": summary}
        print_json({"dates": row_dates(study, result.timeline.times), **rows, **about})
        return
    table = report.nowcast_table(study, result)
    print_blocks(study.title, table.text() if table.rows else "", summary, method)


def row_dates(study: Study, times: Iterable[float]) -> list[date | float]:
    """The date at each t, or else the file's own day number."""
    from epicore.analysis.nowcast.as_of import day_of_zero

    zero = day_of_zero(study)
    return [study.timeline.date_at(math.floor(t)) or float(t + zero) for t in times]
