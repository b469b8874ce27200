"""pandas saves a period as its number since 1970. It is read as the moment at which it starts."""

import json
from typing import Any

import numpy as np

# For each frequency: numpy's unit, how many of them it lasts, and where period 0 starts.
_STEPS = {"Y-DEC": ("Y", 1, 0), "A-DEC": ("Y", 1, 0), "Q-DEC": ("M", 3, 0), "M": ("M", 1, 0)}
_STEPS |= {"W-SUN": ("D", 7, -10), "D": ("D", 1, 0), "h": ("h", 1, 0), "H": ("h", 1, 0)}
_STEPS |= {"min": ("m", 1, 0), "T": ("m", 1, 0), "s": ("s", 1, 0), "S": ("s", 1, 0)}


def frequency_of(field: Any) -> str | None:
    """Of an Arrow field. Its type is a plain integer unless pandas has registered its own."""
    notes = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        frequency = field.type.freq
    elif notes.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(notes[b"ARROW:extension:metadata"])["freq"]
    else:
        return None
    return frequency if frequency in _STEPS else None


def period_starts(array: Any, frequency: str) -> Any:
    import pyarrow as arrow

    numbers, (unit, length, first) = getattr(array, "storage", array), _STEPS[frequency]
    starts = (numbers.fill_null(0).to_numpy() * length + first).astype(f"M8[{unit}]")
    return arrow.array(starts.astype("M8[s]"), mask=np.array(numbers.is_null()))
