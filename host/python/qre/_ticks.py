"""Times and durations as the whole ticks that a program counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._schema import Field

# What is left of an int's range when durations are added to a time.
_MOST = 2.0**62


def ticks(field: Field, values: Any, tick_rate: float, first: int) -> NDArray[np.int64]:
    """Rounds seconds, or NumPy's or pandas' times and durations. `first` is the first one's index in its stream."""
    own = "datetime64[us]" if field.unit == "time" else "timedelta64[us]"
    try:
        # pandas gives times that have a zone as objects, unless it is asked for UTC.
        array = np.asarray(values, dtype=own) if hasattr(getattr(values, "dtype", None), "tz") else np.asarray(values)
    except ValueError as cause:
        raise InputError(f"field `{field.name}`: {cause}") from None
    if array.dtype.kind == np.dtype(own).kind:
        whole, part = np.divmod(array.astype(own).astype(np.int64), 1_000_000)
        seconds, fraction = np.where(np.isnat(array), np.nan, whole), part / 1e6
    elif array.dtype.kind in "iuf":
        fraction, seconds = np.modf(np.ma.filled(np.ma.asarray(values, np.float64), np.nan))
    else:
        raise InputError(f"field `{field.name}` takes seconds or {own[:-4]}, which an array of {array.dtype} is not")
    refused = ~(np.abs(seconds) * tick_rate < _MOST)
    if refused.any():
        place = tuple(np.argwhere(np.atleast_1d(refused))[0])
        value = np.atleast_1d(array)[place]
        raise InputError(f"sample {first + place[0]}: field `{field.name}`: {value} is no {field.unit} in seconds")
    # The whole seconds are scaled apart, so that a date does not crowd out its microseconds.
    carried, scaled = np.modf(seconds * tick_rate)
    return np.asarray(scaled.astype(np.int64) + np.round(fraction * tick_rate + carried).astype(np.int64))
