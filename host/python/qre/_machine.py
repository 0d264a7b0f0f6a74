"""A program that runs on one stream, a chunk at a time."""

import threading
import warnings
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ._errors import InputError, InputWarning, ParamError, StoppedError
from ._items import Items, Signal
from ._outputs import Outputs
from ._schema import Field, Scalar, Setting, scalar
from ._ticks import ticks

if TYPE_CHECKING:
    import numpy as np

    from ._program import Program

Missing: TypeAlias = Literal["hold", "nan", "error"]
Engine: TypeAlias = Literal["native", "interp"]


class Machine:
    """A running program, as `Program.start` gives it. It can be copied and pickled at any point of its stream."""

    def __init__(self, program: "Program", *, missing: Missing = "hold", engine: Engine | None = None) -> None:
        self._program, self._missing, self._engine = program, missing, engine
        self._native = program._fresh(engine).copy(missing)
        # Other threads run while this machine does, so those that share it must take turns.
        self._lock = threading.RLock()

    @property
    def program(self) -> "Program":
        """The program that the machine runs."""
        return self._program

    @property
    def position(self) -> int:
        """The index that the next item will have."""
        with self._lock:
            return self._native.position()

    @property
    def params(self) -> Mapping[str, Scalar]:
        """The params' values now. `set_param` changes them."""
        with self._lock:
            return MappingProxyType({name: self._native.param(name) for name in self._program.params})

    def set_param(self, name: str, value: Setting) -> None:
        """Sets a param from this point of the stream on. A str is a variant, a duration (`"200ms"`) or a frequency."""
        plain = scalar(name, value)
        if isinstance(plain, int) and not -(2**63) <= plain < 2**63:
            raise ParamError(f"param `{name}`: {plain} is too large for an int")
        with self._lock:
            self._native.set_param(name, plain)

    def feed(self, signal: Signal) -> Outputs:
        """Processes the next items, and returns their outputs as `Program.run` does.

        After an `InputError` the machine is as it was before the call.
        """
        return self._feed(signal, None)

    def advance(self, time: "float | np.datetime64") -> Outputs:
        """Says that no item earlier than `time` will come, and returns the outputs that are due before then.

        `feed` does this for each item's time, so only a live stream that has gone quiet needs it.
        """
        field = Field("time", "int", None, "time", ())
        tick = int(ticks(field, [time], self._program._tick_rate, self.position)[0])
        return self._outputs_of(lambda: self._native.advance(tick))

    def finish(self) -> Outputs:
        """Says that the input has ended, and returns what the program outputs for that, such as its last period.

        A program that acts on the end takes no more items until `reset`.
        """
        return self._outputs_of(self._native.finish)

    def reset(self) -> None:
        """Goes back to the start of a stream, keeping the params."""
        with self._lock:
            self._native.reset()

    def save(self) -> bytes:
        """The state of the stream with its params, as `--save-state` writes it."""
        with self._lock:
            return self._native.save()

    def restore(self, state: bytes) -> None:
        """Carries on from what `save` or `--save-state` gave for the same bytecode."""
        with self._lock:
            self._native.restore(bytes(memoryview(state)))

    def _feed(self, signal: Signal, at_once: int | None, finish: bool = False) -> Outputs:
        """Converts and processes `at_once` items at a time, or else all, so that a bad one is found before any runs."""
        with self._lock:
            items = Items(self._program.input, signal, self._native.position(), self._program._tick_rate)
            held, step = self._native.held_count(), at_once or len(items) or 1

            def feed() -> None:
                for start in range(0, len(items), step):
                    self._native.feed(items.cells(start, start + step))
                if finish:
                    self._native.finish()

            outputs = self._outputs_of(feed)
            if self._native.held_count() > held:
                # The count is left out so that Python shows this once for a stream, not for every chunk.
                message = "missing samples were held at the last valid value; missing='nan' or 'error' changes that"
                warnings.warn(message, InputWarning, stacklevel=3)
        return outputs

    def _outputs_of(self, steps: Callable[[], None]) -> Outputs:
        with self._lock:
            # Only a time can be found wrong after earlier items have run.
            before = self._native.save() if self._program._is_timed else None
            try:
                steps()
            except StoppedError as error:
                error.outputs = self._program._table.read(self._native.take())
                raise
            except InputError:
                if before is not None:
                    self._native.restore(before)
                raise
            finally:
                rows = self._native.take()
        return self._program._table.read(rows)

    def __getstate__(self) -> dict[str, Any]:
        return {"program": self._program, "missing": self._missing, "engine": self._engine, "state": self.save()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Machine.__init__(self, saved["program"], missing=saved["missing"], engine=saved["engine"])
        self.restore(saved["state"])

    def __repr__(self) -> str:
        return f"<qre.Machine at sample {self.position} of {self._program!r}>"
