"""A user's file, as it really comes, read into one region's series."""

from epicore.data.dataset import Dataset, Finding, Kind, Repair, Series, dataset_json
from epicore.data.options import Ambiguity, ReadOptions
from epicore.data.reader import list_regions, read_dataset, read_populations
from epicore.data.source import Source, bundled_names, bundled_source, open_source

__all__ = [
    "Ambiguity",
    "Dataset",
    "Finding",
    "Kind",
    "ReadOptions",
    "Repair",
    "Series",
    "Source",
    "bundled_names",
    "bundled_source",
    "dataset_json",
    "list_regions",
    "open_source",
    "read_dataset",
    "read_populations",
]
