"""Quick calls into compiled code.

At every call numba works out the type of each named tuple afresh, which takes longer than a short run does.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import typeof_impl

_known: dict[object, types.Type] = {}


def remember_types(*classes: type[tuple[Any, ...]]) -> None:
    """Have numba look up the type of these named tuples, by a key that holds all that the type depends on."""
    work_out = typeof_impl.dispatch(tuple)

    def look_up(value: tuple[Any, ...], context: Any) -> types.Type:
        if (key := _key(value)) not in _known:
            _known[key] = work_out(value, context)
        return _known[key]

    for each in classes:
        typeof_impl.register(each)(look_up)


def _key(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), *map(_key, value)
    return (value.dtype, value.ndim, value.flags.num) if isinstance(value, np.ndarray) else type(value)
