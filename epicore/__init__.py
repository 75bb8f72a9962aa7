"""Epicore's public Python API, all of it. Anything else in the package may change between releases."""

import importlib
from typing import TYPE_CHECKING

from epicore.version import __version__ as __version__

if TYPE_CHECKING:  # so that editors and type checkers see each signature
    from epicore.api.briefing import briefing as briefing
    from epicore.api.data import list_diseases as list_diseases
    from epicore.api.data import read_data as read_data
    from epicore.api.fitting import fit as fit
    from epicore.api.fitting import profile as profile
    from epicore.api.forecasts import backtest as backtest
    from epicore.api.forecasts import forecast as forecast
    from epicore.api.present import nowcast as nowcast
    from epicore.api.present import transmission as transmission
    from epicore.api.regions import batch as batch
    from epicore.api.regions import trends as trends
    from epicore.api.scenarios import counterfactual as counterfactual
    from epicore.api.scenarios import scenarios as scenarios
    from epicore.api.simulation import simulate as simulate
    from epicore.api.studies import Study as Study
    from epicore.api.studies import build_study as build_study
    from epicore.api.studies import load_model as load_model
    from epicore.api.studies import load_study as load_study
    from epicore.api.studies import suggest_study as suggest_study
    from epicore.api.trust import advise as advise
    from epicore.api.trust import noise_study as noise_study
    from epicore.api.trust import structure as structure
    from epicore.errors import ComputationError as ComputationError
    from epicore.errors import EpicoreError as EpicoreError
    from epicore.errors import InputError as InputError

# At run time each is loaded on first use, so that a command pays only for what it needs.
_PUBLIC = {
    "read_data": "api.data",
    "list_diseases": "api.data",
    "suggest_study": "api.studies",
    "build_study": "api.studies",
    "load_study": "api.studies",
    "load_model": "api.studies",
    "Study": "api.studies",
    "simulate": "api.simulation",
    "fit": "api.fitting",
    "profile": "api.fitting",
    "advise": "api.trust",
    "noise_study": "api.trust",
    "structure": "api.trust",
    "nowcast": "api.present",
    "transmission": "api.present",
    "forecast": "api.forecasts",
    "backtest": "api.forecasts",
    "scenarios": "api.scenarios",
    "counterfactual": "api.scenarios",
    "trends": "api.regions",
    "batch": "api.regions",
    "briefing": "api.briefing",
    "EpicoreError": "errors",
    "InputError": "errors",
    "ComputationError": "errors",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that `__getattr__` might give
    __all__ = ["__version__", *_PUBLIC]

    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'epicore' has no attribute {name!r}")
        return getattr(importlib.import_module(f"epicore.{_PUBLIC[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
