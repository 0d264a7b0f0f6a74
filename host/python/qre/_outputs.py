"""Rows of cells as a structured array."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._schema import Field

Outputs: TypeAlias = NDArray[Any]


class Table:
    """The columns that `qrevm run` prints: `sample`, `time` if it is known, then the output's fields."""

    def __init__(self, fields: Sequence[Field], timed: bool, tick_rate: float) -> None:
        leading: list[Any] = [("sample", np.int64), ("time", np.float64)][: 1 + timed]
        self._names = {field.name: np.array(field.variants) for field in fields if field.variants}

        def columns(types: dict[str, Any]) -> list[Any]:
            return [(field.name, types[field.name], (field.length,) if field.length else ()) for field in fields]

        cells = {field.name: np.float64 if field.kind == "float" else np.int64 for field in fields}
        bools = {field.name: np.bool_ for field in fields if field.kind == "bool"}
        enums = {name: variants.dtype for name, variants in self._names.items()}
        self._seconds = {field.name: np.float64 for field in fields if field.is_ticks}
        self._tick_rate = tick_rate
        self._cells = np.dtype(leading + columns({**cells}))
        self._dtype = np.dtype(leading + columns({**cells, **bools, **enums, **self._seconds}))

    def read(self, rows: NDArray[np.uint64]) -> Outputs:
        cells = rows.view(self._cells)
        if self._dtype == self._cells:
            return cells
        outputs = np.empty(len(cells), self._dtype)
        for name in self._dtype.names or ():
            outputs[name] = self._names[name][cells[name]] if name in self._names else cells[name]
            if name in self._seconds:
                outputs[name] /= self._tick_rate
        return outputs
