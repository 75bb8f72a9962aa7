"""`read_data` and `list_diseases`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epicore import data as reader
from epicore.api.arguments import plain, public, question_text
from epicore.api.display import Result, stills
from epicore.api.frames import Data, source_of
from epicore.diseases import diseases
from epicore.report.charts import Chart
from epicore.report.data import reading as words
from epicore.report.data.charts import series_chart
from epicore.report.overview.section import Section
from epicore.schema import validate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Result, reader.Dataset):
    """It has a chart for each series."""

    _title = "Data"

    def _summary(self) -> Section:
        column = self._main_column()
        asked = {each.warning for each in self.questions}
        notes = [each for each in self.notes if each not in asked]
        return Section(
            words.headline(self, column),
            warnings=[question_text(each) for each in self.questions],
            tables=[words.series_table(self)],
            caveats=[*notes, words.rate_as_counts(self, column, self.population)],
        )

    def _pictures(self) -> str:
        return stills([counts_still(self, self._main_column())])

    def _charts(self) -> Mapping[str, Chart]:
        return {key: series_chart(self, key) for key in (self._main_column(), *self.series)}

    def _main_column(self) -> str:
        return reader.default_column(self) or next(iter(self.series))


@public
def read_data(data: Data, **reading: Any) -> Dataset:
    """A DataFrame, a Series, a file or bundled data, as Epicore reads it. `reading` holds options such as `region`."""
    return Dataset._of(reader.read_dataset(source_of(data), validate(reader.ReadOptions, reading_options(reading))))


def list_diseases() -> "pd.DataFrame":
    """The diseases that a study can name. Each has a mean generation time in days, with its 95% range and source."""
    import pandas as pd

    known = diseases()
    rows = [(each.title, each.generation_time, *each.range, each.generation_sd, each.source) for each in known.values()]
    columns = ["title", "generation_time", "lower", "upper", "generation_sd", "source"]
    return pd.DataFrame(rows, pd.Index(known, name="disease"), columns)


def counts_still(dataset: reader.Dataset, column: str, window: tuple[float, float] | None = None) -> Chart:
    """The Data page's chart, less the shading under its line, which a still cannot draw."""
    chart = series_chart(dataset, column, window)
    for trace in chart.traces:
        trace.pop("fill", None)
    return chart


def reading_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """As a study's [data] table has them. A column of booleans is read as the words True and False."""
    options = {key: each for key, each in plain(given).items() if each is not None}
    if isinstance(where := options.get("where"), dict):
        options["where"] = {key: str(each) if isinstance(each, bool) else each for key, each in where.items()}
    return options
