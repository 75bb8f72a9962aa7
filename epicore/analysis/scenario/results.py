"""A study's own scenarios, or a change to its transmission, from the study alone. Commands and notebooks start here."""

from collections.abc import Sequence
from dataclasses import replace

from epicore.analysis.scenario.compare import LIVE_TOLERANCE, ScenarioComparison, compare
from epicore.analysis.scenario.draws import Draws, Rates, study_draws
from epicore.analysis.scenario.measures import Scenario, study_scenarios
from epicore.analysis.scenario.small_outbreak import small_outbreak
from epicore.analysis.scenario.timing import projected_times, with_planning
from epicore.analysis.scenario.transmission_change import TransmissionChange
from epicore.arrays import Floats
from epicore.progress import Progress, part_of, silent
from epicore.study import Study


def scenarios(
    study: Study,
    *,
    days_ahead: float = 0,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> ScenarioComparison:
    """The study's scenarios beside its baseline, to `days_ahead` past the data, with what each headline rests on."""
    own, times = study_scenarios(study), projected_times(study, days_ahead)
    drawn = study_draws(study, count=draws, seed=seed, workers=workers, progress=part_of(progress, 0, 0.8))
    probes = study_draws(study, probes=True, seed=seed, workers=workers, progress=part_of(progress, 0.8, 1))
    result, rests_on = compare(study, own, drawn, times=times), headline_sources(study, own, probes, times)
    return replace(result, rests_on=rests_on, chance=small_outbreak(study, own, drawn, result.arms, times))


def what_if(
    study: Study, change: TransmissionChange, *, output: str, rates: Rates, seed: int, workers: int | None
) -> ScenarioComparison:
    """The change beside the present baseline, up to the end of the data. See `study_draws` for the options."""
    study = with_planning(study, baseline="present")
    times = projected_times(study, 0)
    scenario = change.scenario(study, times[-1])
    draws = study_draws(study, output=output, rates=rates, seed=seed, workers=workers)
    return compare(study, [scenario], draws, times=times)


def headline_sources(
    study: Study, compared: Sequence[Scenario], probes: Draws, times: Floats
) -> dict[str, dict[str, dict[str, float]]]:
    """By arm and output, each source's share of the variance in `ScenarioComparison.headline`."""
    probed = compare(study, compared, probes, times=times, tolerance=LIVE_TOLERANCE)
    return {arm: {key: probes.rests_on(probed.headline(arm, key)) for key in probed.totalling} for arm in probed.arms}
