"""The study file's tables."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from epicore.data import Kind, ReadOptions
from epicore.errors import InputError
from epicore.model.file import Moment, ParameterEntry
from epicore.model.parser import parse_number
from epicore.observation import Delay, Noise, Sampling
from epicore.schema import FileSection, Number, validate
from epicore.study.groups_table import GroupsTable, with_lists_unfolded
from epicore.study.scenarios import PlanningTable, ScenarioTable

FORMAT = 1
MAX_POINTS = 20_000
MAX_LEAD_IN = 730

Tables = dict[str, Any]  # a study file as TOML gives it, before it is checked

# How release 0.1 marked a stand-in population, at the end of the title and in the description.
OLD_TITLE_MARK, OLD_DESCRIPTION_MARK = " (population assumed)", " The population is not known. It is set to "


class DataTable(ReadOptions):
    source: str
    start: Moment | None = None
    end: Moment | None = None


class ScheduleTable(FileSection):
    points: int = Field(strict=True, ge=1, le=MAX_POINTS)
    every: Number = Field(1.0, gt=0, le=3660)
    start: Moment | None = None  # the first point's date, where the study should speak in dates


class DelayTable(FileSection):
    mean: Number = Field(gt=0, le=365)
    sd: Number | None = Field(default=None, ge=0, le=365)

    @property
    def delay(self) -> Delay:
        """Half the mean is a usual standard deviation for delays from infection, onset or admission."""
        return Delay(self.mean, self.mean / 2 if self.sd is None else self.sd)


class SerosurveyTable(FileSection):
    """A random sample of the population, tested for having been infected since the study began."""

    tested: int = Field(strict=True, ge=1)
    positive: int = Field(strict=True, ge=0)
    date: Moment | None = None  # the last row's, if left out


class ObserveTable(FileSection):
    column: str | None = None
    kind: Kind | None = None
    weight: Number = Field(default=1.0, gt=0)
    reported: ParameterEntry | None = None
    serosurvey: SerosurveyTable | None = None
    lag: DelayTable | None = None
    report_delay: DelayTable | None = None


class DiseaseTable(FileSection):
    name: str | None = None
    generation_time: ParameterEntry | None = None
    generation_sd: Number | None = Field(default=None, gt=0, le=3650)
    immune: ParameterEntry | None = None


class FitTable(FileSection):
    noise: Noise | None = None
    weights: Literal["equal", "balanced"] = "equal"
    sampling: Sampling = "period"
    # These two stay out of repr, and so out of the fingerprints of studies that do not use them.
    chance: StrictBool | None = Field(default=None, repr=False)  # by default, under the noise models for counts
    lead_in: Number = Field(default=0.0, ge=0, le=MAX_LEAD_IN, repr=False)  # days that the model runs before the data


def _arithmetic(entry: Any) -> Any:
    try:
        return parse_number(entry) if isinstance(entry, str) else entry
    except InputError:
        raise ValueError(f'should be a number, or arithmetic such as "1/7", not {entry!r:.60}.') from None


class InputTable(FileSection):
    column: str | None = None
    multiply: Annotated[Number, BeforeValidator(_arithmetic)] = 1.0
    add: Number = 0.0  # after multiplying


class ChanceTable(FileSection):
    dispersion: Number | None = Field(default=None, ge=0.01, le=1e6)  # k, of the number that one case infects


class PublishedTable(FileSection):
    """Figures from elsewhere, to show beside ours."""

    source: str
    note: str = ""  # why ours differ
    values: dict[str, Moment] = Field(default_factory=dict)
    are_levels: list[Number] = Field(default_factory=list)
    are: dict[str, list[Number]] = Field(default_factory=dict)
    are_note: str = ""


class PopulationTable(FileSection):
    value: Number = Field(gt=0, le=1e15)
    range: tuple[Number, Number] | None = None
    stand_in: StrictBool = False  # nobody has given the real population
    fixed: Literal[True] = True


class StudyFile(FileSection):
    format: int = FORMAT
    title: str = "Untitled study"
    description: str = ""
    model: str
    population: Number | None = Field(None, gt=0, le=1e15)
    # A file may give these two inside the population's own table, and `Study.table` writes them there.
    population_range: tuple[Number, Number] | None = None
    population_stand_in: StrictBool = False
    disease: DiseaseTable | None = None
    groups: GroupsTable | None = None
    chance: ChanceTable = ChanceTable()
    data: DataTable | None = None
    schedule: ScheduleTable | None = None
    observe: dict[str, ObserveTable] = Field(default_factory=dict)
    fit: FitTable = FitTable()
    parameters: dict[str, ParameterEntry] = Field(default_factory=dict)
    initial: dict[str, ParameterEntry] = Field(default_factory=dict)
    inputs: dict[str, InputTable] = Field(default_factory=dict)
    scenario: list[ScenarioTable] = Field(default_factory=list)
    planning: PlanningTable = PlanningTable()
    published: PublishedTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _unfold_lists(cls, table: Any) -> Any:
        return with_lists_unfolded(table) if isinstance(table, Mapping) else table

    @model_validator(mode="before")
    @classmethod
    def _unfold_population(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        population = table.get("population")
        if isinstance(population, Mapping):
            given = validate(PopulationTable, population, at=["population"])
            unfolded = {"population_range": given.range, "population_stand_in": given.stand_in}
            return {**table, "population": given.value, **unfolded}
        if isinstance(population, int | float) and (
            str(table.get("title")).endswith(OLD_TITLE_MARK)
            or f"{OLD_DESCRIPTION_MARK}{population:,.0f}, " in str(table.get("description"))
        ):
            return {**table, "population_stand_in": True}
        return table


def written_tables(file: StudyFile, population: float) -> Tables:
    """The file in the short forms that a person would write. `population` is the study's, wherever it came from."""
    table = file.model_dump(by_alias=True, exclude_defaults=True, exclude_none=True)
    for section in ("parameters", "initial", "disease"):
        for key, entry in table.get(section, {}).items():
            if isinstance(entry, dict) and entry.keys() == {"value", "fixed"}:
                table[section][key] = entry["value"]
    doubts = {key: table.pop(f"population_{key}") for key in ("range", "stand_in") if f"population_{key}" in table}
    if doubts:
        table["population"] = {"value": population, **doubts}
    return {"format": file.format, **table}


def set_population(table: Tables, population: float | dict[str, Any] | None) -> None:
    """Give a study's tables the real population, in place of any stand-in."""
    table["population"] = population
    if "title" in table:
        table["title"] = table["title"].removesuffix(OLD_TITLE_MARK)
    if "description" in table:
        table["description"] = table["description"].partition(OLD_DESCRIPTION_MARK)[0]
