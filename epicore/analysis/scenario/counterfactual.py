"""What would have happened without the measure that a study names, or had transmission stayed as it began."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from epicore.analysis.scenario.compare import LIVE_TOLERANCE, ScenarioComparison
from epicore.analysis.scenario.draws import Draws, study_draws
from epicore.analysis.scenario.responses import WITHOUT, Response, find_response, without_response
from epicore.analysis.scenario.timing import with_planning
from epicore.analysis.uncertainty import Interval, interval
from epicore.progress import Progress, part_of, silent
from epicore.study import Study
from epicore.study.scenarios import BASELINE

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """Totals by output, over the fitted dates and as they would be reported."""

    response: Response  # what was taken away
    comparison: ScenarioComparison  # the curves, under the arms BASELINE and WITHOUT
    fitted: Mapping[str, Interval]
    without: Mapping[str, Interval]
    averted: Mapping[str, Interval]  # the second less the first, draw by draw
    rests_on: Mapping[str, Mapping[str, float]]  # each source's share of the variance in `averted`

    @property
    def measure(self) -> str | None:
        """What is given the credit. None where the study names no measure."""
        return self.response.noun if self.response.credited else None

    def figures(self, output: str) -> dict[str, float]:
        """`fitted`, `without` and `averted`, each with its `_lower` and `_upper`."""
        fitted, without, averted = self.fitted[output], self.without[output], self.averted[output]
        return fitted.named("fitted") | without.named("without") | averted.named("averted")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output, with its `figures`."""
        import pandas as pd

        return pd.DataFrame([{"output": key, **self.figures(key)} for key in self.averted])


def counterfactual(
    study: Study,
    *,
    response: str | None = None,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Counterfactual:
    """`response` names a flow into protection, such as "vaccination", to take away in place of the distancing."""
    study = with_planning(study, baseline="fit")
    found = find_response(study, response)
    drawn = study_draws(study, count=draws, seed=seed, workers=workers, progress=part_of(progress, 0, 0.9))
    result, outputs = without_response(study, found, drawn), study.model.outputs
    return Counterfactual(
        response=found,
        comparison=result,
        fitted={key: interval(result.totals(BASELINE, key)) for key in outputs},
        without={key: interval(result.totals(WITHOUT, key)) for key in outputs},
        averted={key: interval(-result.averted(WITHOUT, key)) for key in outputs},
        rests_on=averted_sources(study, found, study_draws(study, probes=True, seed=seed, workers=workers)),
    )


def averted_sources(study: Study, response: Response, probes: Draws) -> dict[str, dict[str, float]]:
    """By output, each source's share of the variance in what the response averted."""
    probed = without_response(study, response, probes, tolerance=LIVE_TOLERANCE)
    return {key: probes.rests_on(-probed.averted(WITHOUT, key)) for key in study.model.outputs}
