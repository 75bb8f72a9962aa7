"""A user's file, as it really comes, read into one region's series."""

from epicore.data.counts_only import counts_only
from epicore.data.dataset import Dataset, Finding, Kind, Repair, Revisions, Series, dataset_json
from epicore.data.files.download import DOWNLOADS, Download, download
from epicore.data.files.source import Source, bundled_names, bundled_source, named_source, open_source
from epicore.data.options import Ambiguity, ReadOptions
from epicore.data.questions import Choice, Question
from epicore.data.reader import holds_cases, is_table_of_counts, list_columns, list_regions, list_sheets, read_dataset
from epicore.data.review.description import describe
from epicore.data.review.faults import (
    REPAIRS,
    count_incomplete_end,
    find_backlogs,
    find_falls,
    find_holiday_gaps,
    repair_counts,
)
from epicore.data.review.testing import positivity
from epicore.data.review.waves import (
    Wave,
    column_waves,
    default_column,
    find_waves,
    new_counts,
    ranked_columns,
)
from epicore.data.series.populations import country_name, read_populations
from epicore.data.vocabulary import Meaning, Unit, column_meaning

__all__ = [
    "DOWNLOADS",
    "REPAIRS",
    "Ambiguity",
    "Choice",
    "Dataset",
    "Download",
    "Finding",
    "Kind",
    "Meaning",
    "Question",
    "ReadOptions",
    "Repair",
    "Revisions",
    "Series",
    "Source",
    "Unit",
    "Wave",
    "bundled_names",
    "bundled_source",
    "column_meaning",
    "column_waves",
    "count_incomplete_end",
    "country_name",
    "counts_only",
    "dataset_json",
    "default_column",
    "describe",
    "download",
    "find_backlogs",
    "find_falls",
    "find_holiday_gaps",
    "find_waves",
    "holds_cases",
    "is_table_of_counts",
    "list_columns",
    "list_regions",
    "list_sheets",
    "named_source",
    "new_counts",
    "open_source",
    "positivity",
    "ranked_columns",
    "read_dataset",
    "read_populations",
    "repair_counts",
]
