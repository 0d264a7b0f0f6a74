"""Arrays as a program's input items. Only times are rounded: any other value must convert exactly."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._schema import Field
from ._ticks import ticks


class Frame(Protocol):
    """A table with named columns, such as a pandas DataFrame."""

    @property
    def columns(self) -> Any: ...
    def __getitem__(self, name: str, /) -> Any: ...


Signal: TypeAlias = "ArrayLike | Mapping[str, ArrayLike] | Frame"

# A float holds every integer of a smaller magnitude.
_EXACT = 2.0**53


class Items:
    """A signal, with a column for each field of the input. `first` is the index of its first item in the stream."""

    def __init__(self, fields: Sequence[Field], signal: Signal, first: int, tick_rate: float) -> None:
        self._columns = [
            _Column(field, ticks(field, values, tick_rate, first) if field.is_ticks else values, first)
            for field, values in _by_field(fields, signal)
        ]
        if len({len(column.array) for column in self._columns}) > 1:
            lengths = ", ".join(f"`{column.field.name}` has {len(column.array)}" for column in self._columns)
            raise InputError(f"the fields differ in length: {lengths}")

    def __len__(self) -> int:
        return len(self._columns[0].array)

    def cells(self, start: int, stop: int) -> NDArray[np.float64]:
        """The bits of those items' cells. Contiguous float64 is not copied."""
        parts = [column.cells(start, stop).view(np.float64) for column in self._columns]
        return np.require(parts[0] if len(parts) == 1 else np.hstack(parts), requirements=["C", "A"]).reshape(-1)


def _by_field(fields: Sequence[Field], signal: Any) -> list[tuple[Field, Any]]:
    if isinstance(signal, np.ndarray):
        names: Any = signal.dtype.names
    else:
        names = signal if isinstance(signal, Mapping) else getattr(signal, "columns", None)
    if names is None and len(fields) == 1:
        return [(fields[0], signal)]
    wanted = ", ".join(f"`{field.name}`" for field in fields)
    if names is None:
        raise InputError(f"the input has the fields {wanted}: give a dict of arrays, a structured array or a DataFrame")
    for field in fields:
        if field.name not in names:
            found = ", ".join(f"`{name}`" for name in names) or "none"
            advice = "; give one of them as an array" if len(fields) == 1 else ""
            raise InputError(
                f"the program reads {wanted}, but the signal has no `{field.name}`: it has {found}{advice}"
            )
    return [(field, signal[field.name]) for field in fields]


class _Column:
    """The values of one field, with a row for each item."""

    def __init__(self, field: Field, values: Any, first: int) -> None:
        self.field, self._first = field, first
        try:
            array = np.asarray(values)
        except ValueError as cause:
            raise InputError(f"field `{field.name}`: {cause}") from None
        width = field.length or 1
        if array.ndim == 0 or (len(array) > 0 and math.prod(array.shape[1:]) != width):
            expected = f"(items, {width})" if field.length else "(items,)"
            raise InputError(f"field `{field.name}` takes an array of shape {expected}, not {array.shape}")
        # NumPy rounds the large integers of a list that also has floats, so such a list is read one by one.
        if isinstance(values, list | tuple) and array.dtype.kind == "f" and (np.abs(array) >= _EXACT).any():
            array = np.array(values, dtype=object)
        self.array = array.reshape(len(array), width)
        self._mask = np.ma.getmaskarray(values).reshape(-1, width) if np.ma.is_masked(values) else None

    def cells(self, start: int, stop: int) -> NDArray[Any]:
        """Those rows as float64 or int64. The machine checks the range of a bool or an enum."""
        part, kind = self.array[start:stop], self.field.kind
        if self._mask is None:
            return self._convert(part, start)
        mask = self._mask[start:stop]
        if kind != "float":
            self._refuse(mask, part, start, "is masked, and only a float can be missing")
        return np.where(mask, np.nan, self._convert(np.where(mask, np.zeros((), part.dtype), part), start))

    def _convert(self, part: NDArray[Any], start: int) -> NDArray[Any]:
        if part.dtype.kind in "OUT":
            return self._objects(part, start)
        if part.dtype.kind not in "biuf":
            raise InputError(f"field `{self.field.name}` is {self._expected()}, which an array of {part.dtype} is not")
        if part.dtype.kind == "f" or self.field.kind == "float":
            floats = self._floats(part, start)
            if self.field.kind == "float":
                return floats
            whole = (np.abs(floats) < _EXACT) & (floats == np.trunc(floats))
            self._refuse(~whole, part, start, f"is not exactly {self._expected()}")
        elif part.dtype.kind == "u" and part.itemsize == 8:
            self._refuse(part >= np.uint64(2**63), part, start, "is too large for an int")
        return part.astype(np.int64, copy=False)

    def _floats(self, part: NDArray[Any], start: int) -> NDArray[np.float64]:
        if part.itemsize > 8:
            with np.errstate(over="ignore"):
                rounded = (part.astype(np.float64) != part) & ~np.isnan(part)
            self._refuse(rounded, part, start, "has more digits than a 64-bit float holds")
        floats = part.astype(np.float64, copy=False)
        if part.dtype.kind in "iu" and part.itemsize == 8:
            rounded = np.abs(floats) >= _EXACT
            # Python compares an int with a float exactly, which NumPy does not.
            rounded[rounded.copy()] = [value != float(value) for value in part[rounded].tolist()]
            self._refuse(rounded, part, start, "is too large to be exactly a float")
        return floats

    def _objects(self, part: NDArray[Any], start: int) -> NDArray[Any]:
        """Converts the names of variants, and whatever else NumPy holds as Python objects."""
        values = part.ravel().tolist()
        words = list({value for value in values if isinstance(value, str)})
        encoded = [word.encode(errors="replace") for word in words]
        found = _native.read_variants(list(self.field.variants), self.field.other, encoded)
        indices = dict(zip(words, found, strict=True))
        is_float = self.field.kind == "float"

        def cell(value: object) -> float | None:
            if isinstance(value, str):
                return indices.get(value)
            value = value.item() if isinstance(value, np.generic) else value
            if isinstance(value, float):
                return value if is_float or (value.is_integer() and abs(value) < _EXACT) else None
            if isinstance(value, int) and -(2**63) <= value < 2**63:
                return value if not is_float or value == float(value) else None
            return None

        cells = [cell(value) for value in values]
        refused = np.array([cell is None for cell in cells], dtype=bool).reshape(part.shape)
        self._refuse(refused, part, start, f"is not exactly {self._expected()}")
        return np.array(cells, dtype=np.float64 if is_float else np.int64).reshape(part.shape)

    def _expected(self) -> str:
        variants = "one of " + ", ".join(f"`{name}`" for name in self.field.variants)
        return {"float": "a float", "int": "an int", "bool": "a bool", "enum": variants}[self.field.kind]

    def _refuse(self, refused: NDArray[np.bool_], part: NDArray[Any], start: int, cause: str) -> None:
        if refused.any():
            row, index = (int(place) for place in np.argwhere(refused)[0])
            value = part[row, index]
            shown = repr(str(value)) if isinstance(value, str) else str(value)
            raise InputError(f"sample {self._first + start + row}: field `{self.field.name}`: {shown} {cause}")
