"""Results to bytes and back, as JSON and raw arrays. Unlike a pickle, reading one runs no code."""

import dataclasses
import json
import sys
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np


def encode(result: Any) -> bytes:
    """`result` is made of the engine's dataclasses, arrays, dates, tuples, lists, mappings and JSON's own values."""
    arrays = bytearray()

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            start = len(arrays)
            arrays.extend(value.tobytes())
            return {"array": [value.dtype.str, value.shape, start, value.size]}
        if dataclasses.is_dataclass(value):
            fields = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
            return {"record": [type(value).__module__, type(value).__name__, fields]}
        if isinstance(value, Mapping):
            return {"mapping": [[plain(key), plain(each)] for key, each in value.items()]}
        if isinstance(value, tuple):
            return {"tuple": [plain(each) for each in value]}
        if isinstance(value, list):
            return [plain(each) for each in value]
        return {"date": value.isoformat()} if isinstance(value, date) else value

    return json.dumps(plain(result)).encode() + b"\n" + arrays


def decode(content: bytes) -> Any:
    """Arrays come back read-only, since cached results are shared."""
    header, _, arrays = content.partition(b"\n")

    def revive(value: Any) -> Any:
        match value:
            case {"array": [dtype, shape, start, count]}:
                return np.frombuffer(arrays, dtype, count, start).reshape(shape)
            case {"record": [module, name, fields]}:
                record = getattr(sys.modules[module], name)
                if not (
                    module.startswith("epicore.") and isinstance(record, type) and dataclasses.is_dataclass(record)
                ):
                    raise ValueError(f"{module}.{name} is not a result")
                return record(**{key: revive(each) for key, each in fields.items()})
            case {"mapping": pairs}:
                return {revive(key): revive(each) for key, each in pairs}
            case {"tuple": items}:
                return tuple(map(revive, items))
            case {"date": text}:
                return date.fromisoformat(text)
            case list():
                return [revive(each) for each in value]
        return value

    return revive(json.loads(header))
