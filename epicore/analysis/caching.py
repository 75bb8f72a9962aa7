"""Caching that goes by more than a study's fingerprint, which covers the fitted rows alone."""

import functools
import hashlib
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from epicore.store.cache import Cached
from epicore.study import Study

P = ParamSpec("P")
R = TypeVar("R")


def kept_with_study(function: Callable[Concatenate[Study, P], R]) -> Callable[Concatenate[Study, P], R]:
    """Remembers each result in memory for as long as its study is in use. A result must not refer to that study.

    An `lru_cache` would keep the study itself, and so a user's file after they have deleted it.
    """
    known: WeakKeyDictionary[Study, dict[object, R]] = WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(study: Study, /, *args: P.args, **kwargs: P.kwargs) -> R:
        results, key = known.setdefault(study, {}), (args, *kwargs.items())
        if key not in results:
            results[key] = function(study, *args, **kwargs)
        return results[key]

    return remembered


def file_reading(study: Study) -> str:
    """Identifies the study's whole data file, and how it is read."""
    return repr((study.source and study.source.content_hash, study.file.data, study.file.observe))


class CachedWithFile(Cached[P, R]):
    """For an analysis that reads rows outside the study's dates."""

    def beyond_fingerprint(self, study: Study) -> object:
        """What else the result depends on. It counts in the key by its `repr`."""
        return file_reading(study)

    def key(self, *args: P.args, **kwargs: P.kwargs) -> str:
        more = [self.beyond_fingerprint(each) for each in (*args, *kwargs.values()) if isinstance(each, Study)]
        return hashlib.sha256(repr((super().key(*args, **kwargs), more)).encode()).hexdigest()
