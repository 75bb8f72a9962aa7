"""The latest R(t) from the old file and from the new, as every page quotes it."""

from dataclasses import dataclass

from epicore.analysis.forecast.cutoff import day_zero
from epicore.analysis.transmission.present import present
from epicore.analysis.uncertainty import Interval
from epicore.errors import InputError
from epicore.progress import Progress, part_of
from epicore.study import Study


@dataclass(frozen=True)
class DatedRt:
    r: Interval
    end: float  # t on the new study's timeline
    days: float  # the length of the stretch that it is the mean of


@dataclass(frozen=True)
class RtChange:
    before: DatedRt | None  # None where the old file gave none
    now: DatedRt


def rt_change(old: Study, new: Study, output: str, progress: Progress) -> RtChange:
    """Raises InputError, with the reason, where the new file gives no R(t)."""
    now = _latest(new, new, output, part_of(progress, 0, 0.5))
    try:
        return RtChange(_latest(old, new, output, part_of(progress, 0.5, 1)), now)
    except InputError:
        return RtChange(None, now)


def _latest(study: Study, new: Study, output: str, progress: Progress) -> DatedRt:
    found = present(study, output=output, progress=progress)
    if not found.trend.is_confirmed:
        raise InputError("It depends on whether the last rows are complete.")
    if found.r is None or found.growth is None:
        raise InputError(found.obstacle or "The counts at the end of the file are too low.")
    return DatedRt(found.r, found.growth.end + day_zero(study) - day_zero(new), found.growth.end - found.growth.start)
