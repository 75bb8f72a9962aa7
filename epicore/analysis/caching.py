"""Caching for analyses that depend on more than a study's fingerprint, which covers the fitted rows alone."""

import hashlib
from typing import ParamSpec, TypeVar

from epicore.store.cache import Cached
from epicore.study import Study

P = ParamSpec("P")
R = TypeVar("R")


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
