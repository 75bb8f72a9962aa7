"""The errors that reach users. Each message names the cause and, where there is one, the next step."""

import difflib
from collections.abc import Iterable


class EpicoreError(Exception):
    """Base of every error whose message is fit to show as it stands."""


class InputError(EpicoreError):
    """A file, a setting or an argument is wrong. The command line exits with 2."""


class ComputationError(EpicoreError):
    """The input was valid but no result could be computed. The command line exits with 1."""


class Cancelled(EpicoreError):
    """The user stopped a long computation."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about an unknown name: the likely spelling, or else the choices."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f' Did you mean "{by_lower_case[nearest[0]]}"?'
    if not choices:
        return ""
    more = f" and {len(choices) - 12} more" if len(choices) > 12 else ""
    return f" The choices are {', '.join(choices[:12])}{more}."
