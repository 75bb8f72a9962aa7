"""How a long computation reports its progress and learns that it should stop."""

from collections.abc import Callable

# Called with the share done, from 0 to 1, and a few words. It stops the work by raising `Cancelled`.
Progress = Callable[[float, str], None]


def silent(share: float, message: str) -> None:
    """The default: nobody is watching."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one stage, which fills `start` to `end` of the whole."""
    return lambda share, message: progress(start + share * (end - start), message)
