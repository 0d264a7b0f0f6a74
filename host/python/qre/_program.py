"""Verified bytecode, and the ways to run it."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from types import MappingProxyType, SimpleNamespace
from typing import Any, Literal, TypeAlias

from . import _native
from ._errors import InputWarning
from ._items import Signal
from ._machine import Engine, Machine, Missing
from ._outputs import Outputs, Table
from ._schema import Field, Param, Setting, text

Path: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, Setting]
Channels: TypeAlias = int | str | Sequence[int | str]

# How many items `run` converts at a time, which bounds its memory and its wait for Ctrl-C.
_AT_ONCE = 1 << 18


class Program:
    """A compiled program. It never changes, so threads may share it, and it can be pickled."""

    def __init__(self, bytecode: bytes) -> None:
        """Verifies the contents of a `.qbc` file."""
        self._bytecode = bytes(memoryview(bytecode))
        (self._rate, tick_rate), inputs, outputs, params = _native.describe(self._bytecode)
        self._input, self._output = (
            tuple(
                Field(name, kind, length, unit, tuple(variants), other)
                for name, kind, length, unit, variants, other in fields
            )
            for fields in (inputs, outputs)
        )
        self._params = {
            name: Param(name, kind, default, least, greatest, tuple(variants))
            for (name, kind, _, _, variants, _), default, least, greatest in params
        }
        self._tick_rate = tick_rate or 1.0
        self._is_timed = any(field.is_ticks and field.unit == "time" for field in self._input)
        self._table = Table(self._output, self._rate is not None or self._is_timed, self._tick_rate)
        self._machines: dict[Engine | None, _native.Machine] = {}

    @property
    def bytecode(self) -> bytes:
        """The contents of a `.qbc` file."""
        return self._bytecode

    @property
    def rate(self) -> float | None:
        """The sampling rate in hertz that the program was built for, if it was given one."""
        return self._rate

    @property
    def input(self) -> tuple[Field, ...]:
        """The fields of an item."""
        return self._input

    @property
    def output(self) -> tuple[Field, ...]:
        """The fields of an output."""
        return self._output

    @property
    def params(self) -> Mapping[str, Param]:
        """The params, by name."""
        return MappingProxyType(self._params)

    def run(
        self, signal: Signal, *, params: Settings | None = None, missing: Missing = "hold", engine: Engine | None = None
    ) -> Outputs:
        """Runs on a whole signal and its end, at the program's rate and in its unit, while other threads go on.

        The signal is an array with a row for each item. For a record it is a dict of such arrays, a structured array
        or a DataFrame. The result is a structured array with the columns that `qrevm run` prints.

        `missing` says what the program gets for a NaN: the last valid sample, the NaN, or an `InputError`. The engine
        is the native one by default, where the CPU has one.
        """
        return self.start(params=params, missing=missing, engine=engine)._feed(signal, _AT_ONCE, finish=True)

    def start(
        self, *, params: Settings | None = None, missing: Missing = "hold", engine: Engine | None = None
    ) -> Machine:
        """Starts a stream, to be fed in chunks. The arguments are those of `run`."""
        machine = Machine(self, missing=missing, engine=engine)
        for name, value in (params or {}).items():
            machine.set_param(name, value)
        return machine

    def run_record(
        self,
        path: Path,
        *,
        params: Settings | None = None,
        channel: Channels = (),
        unit: str | None = None,
        missing: Missing | Literal["skip"] | None = None,
    ) -> Outputs:
        """Runs on a recording in any format that `qrevm run` reads. The keywords are its flags of the same names."""
        rows, timed, defects = _native.run_record(self._job(path, params, channel, unit, missing))
        _warn(defects)
        return Table(self._output, timed, self._tick_rate).read(rows)

    def score_record(
        self,
        path: Path,
        *,
        params: Settings | None = None,
        channel: Channels = (),
        unit: str | None = None,
        missing: Missing | Literal["skip"] | None = None,
        annotator: str = "atr",
    ) -> dict[str, Any]:
        """Compares the outputs on a recording with its reference labels, and returns the columns of `qrevm score`."""
        document, defects = _native.score_record(self._job(path, params, channel, unit, missing), annotator)
        _warn(defects)
        return dict(json.loads(document)["gross"])

    def _job(
        self, path: Path, params: Settings | None, channel: Channels, unit: str | None, missing: str | None
    ) -> object:
        several = isinstance(channel, Sequence) and not isinstance(channel, str)
        channels: Any = channel if several else [channel]
        return SimpleNamespace(
            bytecode=self._bytecode,
            path=os.fspath(path),
            params=[(name, text(name, value)) for name, value in (params or {}).items()],
            channels=[str(each) for each in channels],
            unit=unit,
            missing=missing,
        )

    def _fresh(self, engine: Engine | None) -> _native.Machine:
        """The machine that every other is copied from, so that machine code is generated only once."""
        if engine not in self._machines:
            self._machines[engine] = _native.Machine(self._bytecode, engine)
        return self._machines[engine]

    def __eq__(self, other: object) -> bool:
        return self._bytecode == other._bytecode if isinstance(other, Program) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._bytecode)

    def __reduce__(self) -> tuple[type["Program"], tuple[bytes]]:
        return type(self), (self._bytecode,)

    def __repr__(self) -> str:
        reads, gives = (", ".join(field.name for field in fields) for fields in (self._input, self._output))
        rate = f" at {self._rate:g} Hz" if self._rate else ""
        return f"<qre.Program ({reads}) -> ({gives}){rate}>"


def _warn(defects: list[str]) -> None:
    for defect in defects:
        warnings.warn(defect, InputWarning, stacklevel=3)
