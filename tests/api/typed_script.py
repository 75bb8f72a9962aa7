"""A user's script, for mypy in `make lint`. It is never run. Each `ignore` marks a mistake that mypy must see."""

from typing import assert_type

import epicore


def weekly_report(study: epicore.Study) -> None:
    revised = study.revise(population=1000)
    assert_type(revised, epicore.Study)
    fitted = epicore.fit(revised, starts=8)
    assert_type(fitted.derived["R0"].lower, float | None)
    assert_type(fitted.charts, tuple[str, ...])
    fitted.plot("cases")
    assert_type(epicore.forecast(study, as_of="2024-01-31").regions, int)
    assert_type(list(epicore.forecast(study, all_regions=True).forecasts), list[str])
    assert_type(epicore.batch(study).fits["Ohio"].misses_data, bool)
    assert_type(epicore.briefing(study).pdf(), bytes)
    assert_type(epicore.__version__, str)


def mistakes(study: epicore.Study) -> None:
    epicore.fitt(study)  # type: ignore[attr-defined]
    epicore.fit("study.toml")  # type: ignore[arg-type]
    epicore.fit(study, start=8)  # type: ignore[call-arg]
    epicore.fit(study).plot(1)  # type: ignore[arg-type]
    epicore.simulate(study).to_dataframe()  # type: ignore[attr-defined]
    epicore.backtest(study, method="best")  # type: ignore[arg-type]
